"""Finders for a user's own problems: boundary values, and zeros of functions that are built from flows."""
