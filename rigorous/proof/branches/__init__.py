"""Checkers of branches: curves of solutions in a parameter."""
