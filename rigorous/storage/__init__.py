"""Files that the library writes and reads. docs/formats.md describes them."""
