"""An outside energy model: calls a user's function for each turbine's AEP, and checks and remembers what it returns."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.callables import name_of
from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.layout import Layout, LayoutBatch
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.wakes.flows import HOURS_PER_YEAR
from windopt_pymoo.wakes.solver import AEPResult

EnergyFunction = Callable[[Layout], ArrayLike]
"""Gives the AEP of each turbine of a layout after wake losses, in MWh per year."""

_MOST_REMEMBERED = 20_000  # layouts
_MOST_VALUES = 2_000_000  # of all remembered layouts together, which is 16 MB
_WRONG_UNIT = 100  # an AEP that is this many times too large or too small is probably not in MWh


class OutsideModel:
    """The `energy_model` of a `FarmModel`, with the values of the layouts that were used most recently.

    Attributes
    ----------
    name : str
        What messages and reports call the function.
    """

    def __init__(self, function: EnergyFunction, turbines: Sequence[Turbine]) -> None:
        self._function, self._turbines = function, turbines
        self.name = name_of(function)
        self._known: dict[bytes, Floats] = {}  # in the order of their last use
        self._noted: set[str] = set()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_known": {}}  # a worker must show what the function gives in its own process

    def forget(self) -> None:
        """Drop the remembered values, so that a change in what the function reads takes effect."""
        self._known.clear()

    def in_place_of(self, built_in: AEPResult, farms: LayoutBatch) -> AEPResult:
        """Return the built-in model's results for `farms`, with the function's energy in place of its own.

        The energy without wakes stays. The energy by direction becomes NaN. Each turbine's root-mean-square power
        changes in proportion to its AEP, and is at least its mean power.
        """
        net = self.energy(farms)
        self._note_wrong_unit(net.sum(), built_in.gross.sum())
        rms_kw = built_in.rms_kw
        if rms_kw.size:
            ratio = np.divide(net, built_in.net, out=np.zeros_like(net), where=built_in.net > 0)
            rms_kw = np.maximum(rms_kw * ratio, net * (1000 / HOURS_PER_YEAR))
        return built_in._replace(net=net, rms_kw=rms_kw, by_direction=np.full_like(built_in.by_direction, np.nan))

    def energy(self, farms: LayoutBatch) -> Floats:
        """Return each turbine's AEP in MWh per year, as [farm, slot]. A farm without turbines needs no call."""
        net = np.zeros(farms.x.shape)
        for row in np.flatnonzero(farms.count).tolist():
            net[row, : farms.count[row]] = self._remembered(farms.one(row))
        return net

    def note_built_in(self, figures: str) -> None:
        """Tell the user, once, that some `figures` are not the function's."""
        self._note_once(figures, f"{figures} come from the built-in model, and not from the energy_model '{self.name}'")

    def _note_wrong_unit(self, net: float, gross: float) -> None:
        if net > 0 and gross > 0 and not 1 / _WRONG_UNIT < net / gross < _WRONG_UNIT:
            self._note_once(
                "unit",
                f"the energy_model '{self.name}' gives {net / gross:.3g} times the gross AEP of the model's wind and "
                "power curves. Check that it returns MWh a year",
            )

    def _note_once(self, topic: str, message: str) -> None:
        if topic not in self._noted:
            self._noted.add(topic)
            note(message)

    def _remembered(self, farm: LayoutBatch) -> Floats:
        """Return the values for a batch of one farm. The function is called only if they are not known."""
        key = hashlib.sha256(np.array(farm[:4], dtype=np.float64).tobytes()).digest()
        values = self._known.pop(key, None)
        if values is None:
            values = self._computed(farm.layout(0, self._turbines))
        self._known[key] = values
        while len(self._known) > min(_MOST_REMEMBERED, _MOST_VALUES // len(values)):
            del self._known[next(iter(self._known))]
        return values

    def _computed(self, layout: Layout) -> Floats:
        """Call the function. Raise an `InputError` that names it if it fails or its result cannot be used."""
        subject, before = f"the energy_model '{self.name}'", _content(layout)
        changed = f"{subject} must not change the layout that it is given. Work on a copy, such as layout.x.copy()"
        try:
            returned = self._function(layout)
        except Exception as error:
            cause = f"{subject} raised {type(error).__name__} for a layout of {len(layout)} turbines: {error}"
            may_have_written = any(words in str(error) for words in ("read-only", "WRITEABLE", "cannot assign to"))
            raise InputError(f"{cause}. Note that {changed}" if may_have_written else cause) from error
        if _content(layout) != before:
            raise InputError(changed)
        return _checked(subject, returned, layout)


def _content(layout: Layout) -> list[object]:
    """Return a copy of the values of a layout."""
    return [np.asarray(each).tolist() for each in (layout.x, layout.y, layout.type, layout.hub_height)]


def _checked(subject: str, returned: Any, layout: Layout) -> Floats:
    """Return a copy of what a function has `returned`, if that is a possible AEP for each turbine of `layout`."""
    wanted = f"{subject} must return the AEP of each turbine in MWh, as an array of the shape ({len(layout)},)"
    try:
        values = np.asarray(returned)
    except (TypeError, ValueError):  # such as lists of different lengths
        values = np.asarray(None)
    if values.dtype.kind not in "iuf":
        raise InputError(f"{wanted}, but it returned {returned!r:.60}")
    if values.shape != (len(layout),):
        found = f"the shape {values.shape}" if values.ndim else "a single number"
        raise InputError(f"{wanted}, but it returned {found}")
    values = np.where(np.ma.getmask(returned), np.nan, values).astype(np.float64)
    for index in np.flatnonzero(~np.isfinite(values) | (values < 0)):
        value = "NaN" if np.isnan(values[index]) else f"{values[index]:g}"
        raise InputError(
            f"{subject} returned {value} for turbine {index + 1} of {len(layout)}, at ({layout.x[index]:.0f}, "
            f"{layout.y[index]:.0f}). An AEP must be a finite number, and not negative"
        )
    return values
