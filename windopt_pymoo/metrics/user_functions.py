"""Calls a user's function of turbines, and names that function in the message if it goes wrong."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.evaluation.inputs import BaseFarmModel
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.farm.layout import TurbineArrays
from windopt_pymoo.farm.site import permitted_area
from windopt_pymoo.metrics.terms import some_pairs


class _TypeIndex(int):
    """One element of `TypeIndices`, which compares with a name in the same way."""

    names: Sequence[str]

    def __new__(cls, index: int, names: Sequence[str]) -> "_TypeIndex":
        made = super().__new__(cls, index)
        made.names = names
        return made

    def __eq__(self, other: object) -> Any:
        return int(self) == (_index_of(other, self.names) if isinstance(other, str) else other)

    def __ne__(self, other: object) -> Any:
        return np.logical_not(self == other)

    __hash__ = int.__hash__


def _index_of(name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise InputError(f"there is no turbine type '{name}'. {suggest(name, names)}")
    return names.index(name)


class TypeIndices(np.ndarray):
    """Indices into a model's turbine types. They also compare with the types' names, as in ``t.type == "V90"``."""

    names: Sequence[str] = ()

    def __array_finalize__(self, source: object) -> None:
        self.names = getattr(source, "names", ())

    def __eq__(self, other: object) -> Any:
        return np.asarray(self) == self._as_indices(other)

    def __ne__(self, other: object) -> Any:
        return np.asarray(self) != self._as_indices(other)

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return _TypeIndex(int(found), self.names) if isinstance(found, np.integer) else found

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def tolist(self) -> Any:
        return list(self) if self.ndim == 1 else super().tolist()

    def __array_function__(self, function: Callable[..., object], types: Any, args: Any, kwargs: Any) -> object:
        if function is np.isin and len(args) > 1 and args[0] is self:
            return np.isin(np.asarray(self), self._as_indices(args[1]), *args[2:], **kwargs)
        return super().__array_function__(function, types, args, kwargs)

    def _as_indices(self, other: Any) -> NDArray:
        given = np.asarray(other)
        if given.dtype.kind != "U":
            return given
        return np.reshape([_index_of(name, self.names) for name in given.ravel().tolist()], given.shape)


@dataclass(frozen=True)
class Turbines:
    """Some turbines, as they are passed to a function that is decorated with `turbine_sum` or `pair_sum`.

    All fields are arrays of one shape. The turbines need not belong to one layout, so the value for one of them must
    not depend on the others.

    Attributes
    ----------
    x, y : ndarray
        The positions in m, east and north.
    hub_height, diameter : ndarray
        The hub heights and the rotor diameters, in m.
    rated_power_kw : ndarray
        The rated powers, in kW.
    type : ndarray
        The index of each turbine's type in the model's `turbines`. It can also be compared with a type's name.
    type_name : ndarray
        The name of each turbine's type.
    """

    x: Floats
    y: Floats
    hub_height: Floats
    diameter: Floats
    rated_power_kw: Floats
    type: NDArray[np.int64]
    type_name: NDArray[np.str_]


def _copied(turbines: TurbineArrays) -> Turbines:
    indices = turbines.type.astype(np.int64).view(TypeIndices)
    indices.names = [each.name for each in turbines.types]
    diameter, power = (turbines.of_type(name).astype(np.float64) for name in ("diameter", "rated_power_kw"))
    x, y, hub_height = (np.array(each, np.float64) for each in (turbines.x, turbines.y, turbines.hub_height))
    return Turbines(x, y, hub_height, diameter, power, indices, np.array(indices.names)[turbines.type])


@dataclass(frozen=True)
class UserFormula:
    """A user's function of one or two `Turbines`, as a `ListFormula` or a `PairFormula`.

    A search may ask for places where no turbine can stand. There the function may fail, which gives NaN.
    """

    label: str  # as in "the turbine_sum 'lease'"
    function: Callable[..., ArrayLike]

    def __call__(self, *arguments: Any) -> Floats:
        *groups, model = arguments
        try:
            values = self._result(groups)
        except InputError:
            is_possible = _can_stand(groups, model)
            if is_possible.all():
                raise
            values = self._result_where(is_possible, groups, model)
        if np.isnan(values).any():
            self._refuse_nan(values, groups, model)
        return values

    def check(self, groups: list[TurbineArrays], model: BaseFarmModel) -> None:
        """Raise an `InputError` if a value depends on the other turbines that are passed, or on a pair's order."""
        together = self(*groups, model)
        for index in {0, len(together) - 1}:
            alone = self(*(each.selected(slice(index, index + 1)) for each in groups), model)
            if alone.shape[1:] != together.shape[1:]:
                raise self._wrong_shape(alone.shape, 1)
            if not _agree(alone[0], together[index]):
                raise InputError(
                    f"{self.label} gives another value if other turbines are passed along. It must treat each element "
                    "of its arrays by itself, with no sum, mean or random number. For a whole layout, use metric"
                )
        if len(groups) == 2 and not _agree(self(*groups[::-1], model), together):
            raise InputError(f"{self.label} gives another value if its two turbines change places, which it must not")

    def _result(self, groups: list[TurbineArrays]) -> Floats:
        """Call the function on copies of the turbines, and return its checked values."""
        passed = [_copied(each) for each in groups]
        try:
            with np.errstate(all="ignore"):
                returned = self.function(*passed)
        except Exception as error:
            raise InputError(f"{self.label} raised {type(error).__name__}: {error}") from error
        for after, before in zip(passed, map(_copied, groups), strict=True):
            for name in (each.name for each in fields(Turbines)):
                if not np.array_equal(getattr(after, name), getattr(before, name)):
                    raise InputError(f"{self.label} changed its input {name}. Work on a copy, as in x = t.x - 500")
        return self._as_values(returned, len(groups[0].x))

    def _as_values(self, returned: ArrayLike, count: int) -> Floats:
        """Return a function's result as [turbine] or [turbine, element]. A single number holds for every turbine."""
        try:
            values = np.ma.filled(returned, np.nan) if np.ma.is_masked(returned) else np.asarray(returned)
        except (ValueError, TypeError):
            values = np.array(None)
        if values.dtype.kind not in "biuf":
            raise InputError(f"{self.label} must return an array of numbers, not {returned!r:.80}")
        if values.ndim == 0:
            return np.full(count, values, dtype=np.float64)
        if values.ndim > 2 or len(values) != count or not values.size:
            raise self._wrong_shape(values.shape, count)
        return values.astype(np.float64)

    def _wrong_shape(self, shape: tuple[int, ...], count: int) -> InputError:
        return InputError(
            f"{self.label} returned the shape {shape} for arrays of the shape {(count,)}. It must return that shape, "
            "or that shape with one more axis at the end for a vector"
        )

    def _result_where(self, is_asked: NDArray[np.bool_], groups: list[TurbineArrays], model: BaseFarmModel) -> Floats:
        """Return the values of some turbines, and NaN for the others."""
        asked = [each.selected(is_asked) for each in groups]
        if not is_asked.any() and model.site.boundary is not None:  # a place on the site tells the result's shape
            inside = permitted_area(model.site).representative_point()
            stand_in = groups[0].selected(slice(1))._replace(x=np.array([inside.x]), y=np.array([inside.y]))
            asked = list(some_pairs(stand_in)[: len(groups)])
        found = self._result(asked)
        values = np.full((len(is_asked), *found.shape[1:]), np.nan)
        values[is_asked] = found[: is_asked.sum()]
        return values

    def _refuse_nan(self, values: Floats, groups: list[TurbineArrays], model: BaseFarmModel) -> None:
        rows = np.flatnonzero(np.isnan(values).reshape(len(values), -1).any(axis=1))
        undefined = [each.selected(rows) for each in groups]
        for index in np.flatnonzero(_can_stand(undefined, model))[:1]:
            places = " and one at ".join(f"({each.x[index]:.7g}, {each.y[index]:.7g})" for each in undefined)
            raise InputError(
                f"{self.label} returned NaN for a turbine at {places}. It must give a number all over the site"
            )


def _can_stand(groups: list[TurbineArrays], model: BaseFarmModel) -> NDArray[np.bool_]:
    """Return whether each turbine is on the site, or each pair is on the site with rotors that do not touch."""
    is_possible = np.all([model.site.clearance(each.x, each.y) >= -TOLERANCE for each in groups], axis=0)
    if len(groups) == 2:
        first, second = groups
        apart = np.hypot(first.x - second.x, first.y - second.y)
        is_possible &= apart >= (first.of_type("diameter") + second.of_type("diameter")) / 2
    return is_possible


def _agree(first: Floats, second: Floats) -> bool:
    noise = 1e-9 * np.abs(first[np.isfinite(first)]).max(initial=0) if np.ndim(first) else 0
    return bool(np.allclose(first, second, rtol=1e-5, atol=noise, equal_nan=True))


def let_pickle_find(function: Callable[..., object], decorated: object, attribute: str) -> None:
    """Tell pickle that a function is an `attribute` of the object that a decorator has put in its place."""
    if getattr(sys.modules.get(function.__module__), getattr(function, "__qualname__", ""), None) is decorated:
        function.__qualname__ += f".{attribute}"
