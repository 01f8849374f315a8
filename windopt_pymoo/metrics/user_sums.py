"""A user's own sums over turbines and over pairs of turbines: `turbine_sum`, `pair_sum` and `count_in`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias, overload

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.callables import name_of
from windopt_pymoo.errors import InputError, located
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.geometry import TOLERANCE
from windopt_pymoo.farm.layout import TurbineArrays
from windopt_pymoo.farm.site import Circle, Polygons, Shape, Site, zones_of
from windopt_pymoo.metrics.expressions import checked_name
from windopt_pymoo.metrics.metric import Metric, publish, sense_of
from windopt_pymoo.metrics.terms import PairSum, RefinedSum, some_pairs
from windopt_pymoo.metrics.user_functions import Turbines, UserFormula, let_pickle_find
from windopt_pymoo.metrics.vectors import Size

OfTurbine = Callable[[Turbines], ArrayLike]
OfPair = Callable[[Turbines, Turbines], ArrayLike]
Area: TypeAlias = Shape | shapely.Geometry | Sequence[Shape | shapely.Geometry] | ArrayLike


class _UserSum(Metric):
    """What the terms that are made from a user's function share."""

    formula: UserFormula

    def _size(self, probe: Evaluation) -> Size:
        turbines = probe.farms.turbines(probe.model.turbines).selected(0)
        self.formula.check(self._arguments_from(turbines), probe.model)
        return super()._size(probe)

    def _arguments_from(self, turbines: TurbineArrays) -> list[TurbineArrays]:
        """Return the turbines on which the function is tried."""
        return [turbines]

    def __reduce__(self) -> tuple[object, ...]:
        let_pickle_find(self.formula.function, self, "formula.function")
        return super().__reduce__()


class _UserTurbineSum(_UserSum, RefinedSum):
    """The term that `turbine_sum` makes."""


class _UserPairSum(_UserSum, PairSum):
    """The term that `pair_sum` makes."""

    def _arguments_from(self, turbines: TurbineArrays) -> list[TurbineArrays]:
        return list(some_pairs(turbines))


def user_sum(decorator: str, function: Callable[..., ArrayLike], name: str, better: float = 0) -> Metric:
    """Return the term that the decorator "turbine_sum" or "pair_sum" makes, without a name for use in text."""
    shape = _UserTurbineSum if decorator == "turbine_sum" else _UserPairSum
    formula = UserFormula(f"the {decorator} '{name}'", function)
    return shape(name, shape.computed_by(formula), formula=formula, better=better, risk="direct")


def _decorate(decorator: str, function: Callable[..., ArrayLike], name: str | None, better: str | None) -> Metric:
    if not callable(function):
        raise InputError(f"{decorator} takes a function, not {function!r}")
    name = name_of(function) if name is None else checked_name(name)
    return publish(user_sum(decorator, function, name, sense_of(better, default=0)), function)


@overload
def turbine_sum(function: OfTurbine, *, name: str | None = None, better: str | None = None) -> Metric: ...
@overload
def turbine_sum(*, name: str | None = None, better: str | None = None) -> Callable[[OfTurbine], Metric]: ...
def turbine_sum(
    function: OfTurbine | None = None, *, name: str | None = None, better: str | None = None
) -> Metric | Callable[..., Metric]:
    """Turn a function of one turbine into the sum over a layout's turbines, usually as a decorator.

    The default search keeps its full speed with such a sum. It moves turbines by a table of the function over the site,
    but every value that is ranked or shown comes from the function itself.

    Parameters
    ----------
    function : callable, optional
        It takes `Turbines`, whose fields ``x``, ``y``, ``hub_height``, ``diameter``, ``rated_power_kw`` and ``type``
        are arrays of one shape, and returns an array of that shape. One more axis at the end makes the sum a vector.
        It may call any library, and its value may jump, as at the edge of a parcel.
    name : str, optional
        What results and expressions in text call the sum. The default is the function's name.
    better : {"higher", "lower"}, optional
        Which values are better. A risk criterion needs this only if scenarios replace turbine types.

    Returns
    -------
    Expression or callable
        The sum, in the unit that `function` returns. Without `function`, a decorator that makes the sum.

    Raises
    ------
    InputError
        When the sum is used, if the function raises an exception, changes its input, returns the wrong shape, or
        returns NaN for a place on the site.

    Examples
    --------
    >>> @wo.turbine_sum
    ... def lease(t):
    ...     return np.where(t.x > 500, 12_000, 9_000)
    >>> wo.aep - 0.1 * lease
    aep - 0.1 * lease
    """
    if function is None:
        return partial(turbine_sum, name=name, better=better)
    return _decorate("turbine_sum", function, name, better)


@overload
def pair_sum(function: OfPair, *, name: str | None = None, better: str | None = None) -> Metric: ...
@overload
def pair_sum(*, name: str | None = None, better: str | None = None) -> Callable[[OfPair], Metric]: ...
def pair_sum(
    function: OfPair | None = None, *, name: str | None = None, better: str | None = None
) -> Metric | Callable[..., Metric]:
    """Turn a function of two turbines into the sum over each unordered pair of a layout, usually as a decorator.

    The default search is fastest if the value depends on the two positions only through their difference.

    Parameters
    ----------
    function : callable, optional
        It takes two `Turbines` with arrays of one shape, and returns an array of that shape. One more axis at the end
        makes the sum a vector. The order of the two arguments must not matter.
    name, better : str, optional
        These are as in `turbine_sum`.

    Returns
    -------
    Expression or callable
        The sum, in the unit that `function` returns. Without `function`, a decorator that makes the sum.

    Raises
    ------
    InputError
        When the sum is used, for the faults that `turbine_sum` lists, and if the order of the arguments matters.

    Examples
    --------
    >>> @wo.pair_sum
    ... def close_pairs(a, b):
    ...     return np.hypot(a.x - b.x, a.y - b.y) < 500
    >>> close_pairs <= 3
    close_pairs <= 3
    """
    if function is None:
        return partial(pair_sum, name=name, better=better)
    return _decorate("pair_sum", function, name, better)


@dataclass(frozen=True)
class _IsInside:
    """Tells which turbines stand in an area, or on its edge."""

    outside: Site  # a site without a boundary, whose exclusions are the area

    def __call__(self, turbines: Turbines) -> NDArray[np.bool_]:
        return self.outside.clearance(turbines.x, turbines.y) <= TOLERANCE


def count_in(area: Area, *, name: str | None = None) -> Metric:
    """The number of turbines in an area. A turbine on the edge counts.

    Parameters
    ----------
    area : Circle, Polygons, Line, shapely polygon, a list of these, or array_like
        The area, or the corners [x, y] of a polygon in m. A shape's setback widens it, as it widens an exclusion. A
        turbine that stands in several shapes of a list counts once.
    name : str, optional
        What results call the count. The default describes the area.

    Returns
    -------
    Expression
        The count. The default search keeps its full speed with it.

    Examples
    --------
    >>> wo.count_in(wo.Circle(0, 2000, radius=800)) <= 3
    count_in(Circle(0, 2000, radius=800)) <= 3
    """
    listed = area if isinstance(area, Sequence | np.ndarray) else [area]
    with located("count_in"):
        is_corners = len(listed) == 0 or isinstance(listed[0], Sequence | np.ndarray)
        shapes = (Polygons(area),) if is_corners else zones_of("the area", list(listed))
    name = f"count_in({_described(shapes)})" if name is None else checked_name(name)
    return user_sum("turbine_sum", _IsInside(Site(exclusions=shapes)), name)


def _described(shapes: tuple[Shape, ...]) -> str:
    if len(shapes) == 1 and isinstance(circle := shapes[0], Circle):
        return f"Circle({circle.x:.15g}, {circle.y:.15g}, radius={circle.radius + circle.setback:.15g})"
    centre = shapely.union_all([each.geometry for each in shapes]).centroid
    return f"the area around ({centre.x:.0f}, {centre.y:.0f})"
