"""Invariant curves of maps: finders and their results."""
