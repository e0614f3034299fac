"""Finding periodic orbits and their manifolds. Nothing here is trusted: the proofs check the results."""
