"""Finders of branches: solutions followed in a parameter, and their bifurcations. Nothing here is trusted."""
