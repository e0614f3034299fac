"""Checkers of single bifurcation points. docs/mathematics/bifurcations.md has their arguments."""
