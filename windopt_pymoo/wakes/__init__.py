"""Single wakes, their superposition, and the solver that computes the energy of a layout.

This package and those that build on it name array axes as follows. `farm` is a layout in a batch, and `slot` is a
turbine in that layout. `kind` is a pair of turbine type and hub height. `direction` is a distinct wind direction, and
`case` is a flow case, which is a direction with a speed.
"""

from windopt_pymoo.wakes import deficits, turbulent_deficits  # noqa: F401  (registers the built-in models)
