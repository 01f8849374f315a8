"""FLORIS's turbine files and main input files, of versions 3 and 4."""
