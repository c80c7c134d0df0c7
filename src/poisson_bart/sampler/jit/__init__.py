"""What the sampler asks of numba: cached functions, records by reference, vector lanes."""
