"""The immutable inputs: turbine, wind, site and layout."""
