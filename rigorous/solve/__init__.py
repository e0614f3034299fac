"""Newton's method and continuation, in floating point. Nothing here is trusted."""
