"""Search methods, as pymoo algorithms."""
