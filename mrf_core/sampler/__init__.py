"""The numba kernels and the chain that drives them: arrays in, draws out."""
