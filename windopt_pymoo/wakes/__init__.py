"""Single wakes, their superposition, and the solver that turns a layout into energy.

Array axes, here and above: `farm` is a layout of a batch, `slot` a turbine of it, `kind` a pair of type and
hub height, `direction` a distinct wind direction, and `case` a direction with a speed.
"""

from windopt_pymoo.wakes import deficits  # noqa: F401  (registers the built-in models)
