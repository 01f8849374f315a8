"""Support for the numba kernels: caching, SIMD values, threads and random numbers. Not public."""
