"""The rotor: airfoils and their polars, blade element momentum, the shape of a blade, and its control."""
