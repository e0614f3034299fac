"""Checks of approximate objects. With flow/, models/, series/ and fields/, this is all that a theorem rests on."""
