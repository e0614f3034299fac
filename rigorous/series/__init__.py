"""Taylor, Chebyshev and Fourier series over any field, and the expression graphs that act on them."""
