"""Checkers for invariant curves of maps."""
