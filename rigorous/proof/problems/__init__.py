"""Checkers for a user's own problems. docs/mathematics/problems.md has the argument."""
