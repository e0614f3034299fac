"""Partially hyperbolic invariant tori of Hamiltonian models with three degrees of freedom. Nothing here is trusted."""
