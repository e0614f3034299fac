"""Objects attached to equilibria. Nothing here is trusted by a proof."""
