"""Simulated annealing: the algorithm, its schedule, and chains that are priced incrementally or in full."""
