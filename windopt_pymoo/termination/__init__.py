"""The limits of a search in time, generations and evaluations, by which algorithms and operators plan."""
