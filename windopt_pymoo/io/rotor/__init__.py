"""The files of airfoils, polars and blades."""
