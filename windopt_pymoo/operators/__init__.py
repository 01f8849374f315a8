"""pymoo operators for layouts. From feasible layouts, each makes layouts that keep to site, spacing and count."""
