"""Finding connections between periodic orbits. Nothing here is trusted: the proofs check the results."""
