"""The methods by which a permit judges a layout, as functions of arrays. `metrics` makes expressions of them."""
