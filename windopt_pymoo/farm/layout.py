"""Turbine positions: a `Layout` for users, and a `LayoutBatch` of arrays for the kernels."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, column, set_frozen
from windopt_pymoo.core.display import brief, counted, first_few
from windopt_pymoo.core.limits import TURBINES
from windopt_pymoo.errors import InputError, note, suggest
from windopt_pymoo.farm.modes import machines_of
from windopt_pymoo.farm.turbine import Turbine


@dataclass(frozen=True, eq=False, init=False)
class Layout:
    """The positions, types and hub heights of a farm's turbines.

    A layout is immutable. Results list the turbines in the same order.

    Parameters
    ----------
    x, y : array_like
        The positions in m, east and north.
    type : str or sequence of str, optional
        The name of each turbine's type, or one name for all. It is required if the model has more than one type,
        not counting modes of operation.
    hub_height : float or array_like, optional
        The hub heights in m. By default each turbine has the hub height of its type.
    id : sequence of str or int, optional
        A unique name for each turbine, which tables, figures and exports use. By default they use `T01`, `T02` and so
        on.

    Raises
    ------
    InputError
        If the lengths differ, if a coordinate is not finite, or if an ID is empty or repeated.

    Examples
    --------
    >>> len(wo.Layout(x=[0, 600], y=[0, 0], id=["A1", "A2"]))
    2
    """

    x: Floats
    y: Floats
    type: tuple[str, ...] | None
    hub_height: Floats | None
    id: tuple[str, ...] | None = field(compare=False)  # names change no figure, so a resumed run does not compare them

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        type: str | Sequence[str] | None = None,
        hub_height: ArrayLike | None = None,
        id: Iterable[str | int] | None = None,
    ) -> None:
        east = column("x", x, at_least=-1e8, at_most=1e8)
        rows = len(east)
        TURBINES.check(rows)
        types = [type] * rows if isinstance(type, str) else type
        names = None if types is None else tuple(map(str, types))
        if names is not None and len(names) != rows:
            raise InputError(f"type has {len(names)} values where {rows} are needed")
        set_frozen(
            self,
            x=east,
            y=column("y", y, rows=rows, at_least=-1e8, at_most=1e8),
            type=names,
            hub_height=None if hub_height is None else column("hub_height", hub_height, rows=rows, above=0),
            id=None if id is None else _checked_ids(id, rows),
        )

    def __repr__(self) -> str:
        types = self.type and f"of {first_few(dict.fromkeys(self.type))}"
        extent = (
            len(self) and f"x {self.x.min():.0f} to {self.x.max():.0f} m, y {self.y.min():.0f} to {self.y.max():.0f} m"
        )
        return brief(self, f"{counted(len(self), 'turbine')} {types or ''}".rstrip(), extent)

    def __reduce__(self) -> tuple[object, ...]:
        return Layout, (self.x, self.y, self.type, self.hub_height, self.id)  # so that a copy is read-only too

    def __len__(self) -> int:
        return len(self.x)


class _IdsOfLayout(tuple[str, ...]):
    """Marks IDs that come from a layout. `dataclasses.replace` passes them on even if the count changes."""


def _checked_ids(given: Iterable[str | int], rows: int) -> tuple[str, ...] | None:
    """Return the IDs as text, after checking that each turbine has a unique one."""
    if isinstance(given, _IdsOfLayout) and len(given) != rows:
        note(f"a layout of {rows} turbines cannot keep the IDs of one of {len(given)}, so it has none")
        return None
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    ids = tuple("" if value is None else str(value).strip() for value in values)
    if len(ids) != rows:
        raise InputError(f"id has {len(ids)} values where {rows} are needed")
    if "" in ids:
        raise InputError(f"the id in row {ids.index('') + 1} is empty. Give every turbine an ID, or give none")
    commonest, uses = Counter(ids).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} turbines have the id '{commonest}'. Give each an ID of its own")
    return _IdsOfLayout(ids)


class TurbineArrays(NamedTuple):
    """Some turbines as arrays that broadcast together, in m. A formula for one turbine works on all of them at once."""

    x: Floats
    y: Floats
    type: NDArray[np.int64]  # an index into `types`
    hub_height: Floats
    types: Sequence[Turbine]

    def of_type(self, attribute: str) -> Floats:
        """Return an attribute of each turbine's `Turbine`, such as "rated_power_kw"."""
        return np.array([getattr(each, attribute) for each in self.types])[self.type]

    def selected(self, index: int | slice | NDArray[np.integer] | NDArray[np.bool_]) -> "TurbineArrays":
        """Return some of the turbines, by an index into arrays that all have one shape."""
        return TurbineArrays(self.x[index], self.y[index], self.type[index], self.hub_height[index], self.types)


class LayoutBatch(NamedTuple):
    """Several layouts as arrays [farm, slot], in m. Each farm's turbines fill its first `count` slots."""

    x: Floats
    y: Floats
    type: NDArray[np.int64]  # an index into the model's turbines
    hub_height: Floats
    count: NDArray[np.int64]  # type: ignore[assignment]

    @classmethod
    def of(cls, layouts: Sequence[Layout], turbines: Sequence[Turbine]) -> "LayoutBatch":
        """Build a batch from `layouts`. Types are looked up in `turbines`, which give the default hub heights."""
        if not all(isinstance(layout, Layout) for layout in layouts):
            raise InputError("expected a Layout, as in Layout(x, y). read_layout makes one from a DataFrame")
        count = np.array([len(layout) for layout in layouts], dtype=np.int64)
        shape = (len(layouts), count.max(initial=1))
        farms = cls(np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64), np.ones(shape), count)
        usual = np.array([turbine.hub_height for turbine in turbines])
        for row, layout in enumerate(layouts):
            at = row, slice(len(layout))
            kinds = _type_indices(layout, turbines)
            farms.x[at], farms.y[at], farms.type[at] = layout.x, layout.y, kinds
            farms.hub_height[at] = usual[kinds] if layout.hub_height is None else layout.hub_height
        return farms

    @classmethod
    def nobody(cls) -> "LayoutBatch":
        """Return a batch of one farm that has no turbines."""
        none = np.empty((1, 0))
        return cls(none, none, none.astype(np.int64), none, np.zeros(1, np.int64))

    @classmethod
    def singles(cls, x: ArrayLike, y: ArrayLike, type: ArrayLike, hub_height: ArrayLike) -> "LayoutBatch":
        """Return a batch with a farm of one turbine for each element of the arguments, which broadcast."""
        east, north, kind, height = (each.reshape(-1, 1) for each in np.broadcast_arrays(x, y, type, hub_height))
        return cls(east + 0.0, north + 0.0, kind.astype(np.int64), height + 0.0, np.ones(len(east), np.int64))

    def behind(self, shared: "LayoutBatch") -> "LayoutBatch":
        """Return the batch with the turbines of the single farm `shared` inserted in every farm's first slots."""
        if not shared.count[0]:
            return self
        x, y, kind, height = (
            np.hstack([np.repeat(a, len(b), axis=0), b]) for a, b in zip(shared[:4], self[:4], strict=True)
        )
        return LayoutBatch(x, y, kind, height, self.count + shared.count)

    def only(self, mask: NDArray[np.bool_]) -> "LayoutBatch":
        """Return the turbines that `mask` [slot] selects, from a batch of one farm."""
        return LayoutBatch(
            self.x[:, mask], self.y[:, mask], self.type[:, mask], self.hub_height[:, mask], mask.sum()[None]
        )

    def one(self, row: int) -> "LayoutBatch":
        """Return the farm in `row` as a batch of its own, with no empty slots."""
        at = slice(row, row + 1), slice(self.count[row])
        return LayoutBatch(self.x[at], self.y[at], self.type[at], self.hub_height[at], self.count[[row]])

    def turbines(self, types: Sequence[Turbine]) -> TurbineArrays:
        """Return the turbines as arrays [farm, slot]. The values of an empty slot have no meaning."""
        return TurbineArrays(self.x, self.y, self.type, self.hub_height, types)

    def points(self, row: int) -> Floats:
        """Return the positions [turbine, (x, y)] of the farm in `row`, in m."""
        return np.column_stack([self.x[row], self.y[row]])[: self.count[row]]

    @property
    def used(self) -> NDArray[np.bool_]:
        """Whether each slot holds a turbine, as [farm, slot]."""
        return np.arange(self.x.shape[1]) < self.count[:, None]

    def layout(self, row: int, turbines: Sequence[Turbine], ids: Sequence[str] | None = None) -> Layout:
        """Return the farm in `row` as a `Layout` that gives the type and hub height of every turbine."""
        at = (row, slice(self.count[row]))
        names = [each.name for each in turbines]
        types = tuple([names[i] for i in self.type[at].tolist()])
        if ids is not None or not types:
            return Layout(self.x[at], self.y[at], types, self.hub_height[at], ids)
        # A search may need a layout for each move. A batch is valid already, so the constructor's checks are skipped.
        columns = np.array([self.x[at], self.y[at], self.hub_height[at]], dtype=np.float64)
        columns.flags.writeable = False
        layout = object.__new__(Layout)
        vars(layout).update(x=columns[0], y=columns[1], type=types, hub_height=columns[2], id=None)
        return layout


def _type_indices(layout: Layout, turbines: Sequence[Turbine]) -> NDArray[np.int64]:
    index = {turbine.name: i for i, turbine in enumerate(turbines)}
    if layout.type is None:
        machine, *others = machines_of(turbines)
        if others:
            raise InputError(f"the layout must give each turbine's type, since there are several: {', '.join(index)}")
        return np.full(len(layout), index[machine.name], dtype=np.int64)
    for row, name in enumerate(layout.type, 1):
        if name in index:
            continue
        # A layout may name the type of "V112-3.0.csv" by the part before the first dot, if that is unambiguous.
        longer = [i for i, turbine in enumerate(turbines) if turbine.name.split(".")[0] == name]
        if len(longer) == 1:
            note(f"the layout's type '{name}' is taken to be '{turbines[longer[0]].name}'")
            index[name] = longer[0]
        else:
            label = layout.id[row - 1] if layout.id else row
            raise InputError(f"turbine {label} of the layout has the unknown type '{name}'. {suggest(name, index)}")
    return np.array([index[name] for name in layout.type], dtype=np.int64)
