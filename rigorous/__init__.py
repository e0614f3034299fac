"""Compute the skeleton of a dynamical system, and prove what was computed."""
