"""Coordinate systems, and the vector and raster files of GIS programs."""
