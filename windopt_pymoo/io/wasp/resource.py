"""Wind maps from WAsP's resource files. A .wrg file starts with a line on its grid, which a .rsf file lacks."""

from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.core.limits import MAP_NODES
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.farm.wind import WeibullWind
from windopt_pymoo.farm.wind_map import WindMap
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.io.climate import Climate, sector_centres, weibull_arguments
from windopt_pymoo.io.lines import Line, lines_of
from windopt_pymoo.io.text import PathLike, read_text
from windopt_pymoo.io.wasp.resource_points import Points, read_points

_FEWEST_POINT_VALUES = 8  # A line with fewer values is no point, even if some of its fields touch.
_OFF_NODE = 0.1  # The share of a cell by which rounding may move a point off its node.
_MARGIN = 2000.0  # m that a map of scattered points reaches beyond the outermost.
_MOST_NODES = 250_000  # in a map of scattered points


class _Header(NamedTuple):
    """The size of a grid, and the side of its cells in m."""

    columns: float
    rows: float
    cell: float


def read_resource_file(path: PathLike, options: KeywordArguments) -> Climate:
    """Read a .wrg or .rsf file as a wind map, or as Weibull sectors if it has only one point."""
    lines = lines_of(read_text(path))
    header = None
    if lines and len(lines[0].text.split()) < _FEWEST_POINT_VALUES:
        header = _read_header(lines.pop(0))
    if not lines:
        raise InputError("a resource file has a line for each point, after a line on its grid if it is a .wrg file")
    points, height = _at_one_height(path, read_points(lines), options)

    direction = sector_centres(points.sectors.shape[1])
    if len(points.xy) == 1 and (header is None or header.columns * header.rows == 1):
        return Climate(WeibullWind, weibull_arguments(points.sectors[0], direction=direction)).at_height(height)

    if _has_repeated_places(points.xy):
        raise InputError("two lines give the same point")
    if header is not None:
        nodes = _on_stated_grid(path, points, header)
    elif (cell := _cell_of_grid(points.xy)) is not None:
        nodes = _on_grid(points, cell)
        _note_missing(path, points, len(nodes["x"]) * len(nodes["y"]))
    else:
        nodes = _from_nearest_points(path, points)
    return Climate(WindMap, nodes | {"direction": direction}).at_height(height)


def _read_header(line: Line) -> _Header | None:
    """Read the first line of a .wrg file. Return None for a cell size of 0, which WindSim writes for an uneven mesh."""
    with located("the grid's columns, rows, corner and cell size"):
        columns, rows, _, _, cell = line.numbers(5)
    MAP_NODES.check(max(columns * rows, columns, rows))
    return _Header(columns, rows, check_float("the grid's cell size", cell, above=0)) if cell else None


def _has_repeated_places(xy: Floats) -> bool:
    return len(np.unique(xy[:, 0] + 1j * xy[:, 1])) < len(xy)


def _at_one_height(path: PathLike, points: Points, options: KeywordArguments) -> tuple[Points, float | None]:
    """Return the points to use and their height in m, which is None if each is at its own turbine's hub height."""
    heights = np.unique(points.height)
    if len(heights) == 1:
        return points, float(heights[0])

    chosen = options.get("reference_height")
    has_one_height_per_place = not _has_repeated_places(points.xy)
    has_profile = any(options.get(key) is not None for key in ("reference_height", "shear_exponent", "roughness"))
    if has_one_height_per_place and not has_profile:
        note(
            f"{path}: the points are at different heights, from {heights[0]:g} to {heights[-1]:g} m. The wind of each "
            "is used unchanged, so a turbine there must have that hub height"
        )
        return points, None
    if chosen is None or chosen not in heights:
        raise InputError(f"the file has the heights {heights.tolist()}. Choose one as reference_height")
    is_chosen = points.height == chosen
    if has_one_height_per_place:
        note(
            f"{path}: only the {is_chosen.sum()} of its {len(is_chosen)} points that are at {chosen:g} m are used. "
            "To use each point at its own height, give the wind no reference_height, shear_exponent or roughness"
        )
    return points.select(is_chosen), float(chosen)


def _map_values(points: Points) -> Floats:
    """Return the sectors of each point, with NaN for a point with no data, which a file marks with zeros."""
    has_data = points.sectors.prod(axis=2).any(axis=1)
    return np.where(has_data[:, None, None], points.sectors, np.nan)


def _on_stated_grid(path: PathLike, points: Points, header: _Header) -> KeywordArguments:
    """Return the points on the grid that the file's first line describes."""
    steps = (points.xy - points.xy.min(axis=0)) / header.cell
    is_off_node = np.abs(steps - steps.round()).max() > _OFF_NODE
    is_outside = (steps.round().max(axis=0) >= [header.columns, header.rows]).any()
    if is_off_node or is_outside or _has_repeated_places(steps.round()):
        raise InputError(
            f"the points are not those of a grid of {header.columns:g} by {header.rows:g} cells of {header.cell:g} m"
        )
    _note_missing(path, points, header.columns * header.rows)
    return _on_grid(points, np.full(2, header.cell))


def _note_missing(path: PathLike, points: Points, node_count: float) -> None:
    if len(points.xy) < node_count:
        note(f"{path} has {len(points.xy):,} of its {node_count:,.0f} points. The others have no data")


def _on_grid(points: Points, cell: Floats) -> KeywordArguments:
    """Return the points at the nodes of a grid whose cells have a known width and height."""
    corner = points.xy.min(axis=0)
    column, row = np.rint((points.xy - corner) / cell).astype(np.int64).T
    columns, rows = int(column.max()) + 1, int(row.max()) + 1
    MAP_NODES.check(columns * rows * points.sectors.shape[1])
    values = np.full((rows, columns, *points.sectors.shape[1:]), np.nan)
    values[row, column] = _map_values(points)
    return weibull_arguments(
        values, x=corner[0] + cell[0] * np.arange(columns), y=corner[1] + cell[1] * np.arange(rows)
    )


def _cell_of_grid(xy: Floats) -> Floats | None:
    """Return the width and the height of the cells, if the points form a grid, of which parts may be missing."""
    cell = np.zeros(2)
    for axis in (0, 1):
        gaps = np.diff(np.unique(xy[:, axis]))
        if not gaps.size:
            return None
        cell[axis] = gaps.sum() / np.rint(gaps / gaps.min()).sum()  # The mean evens out rounded coordinates.
    steps = (xy - xy.min(axis=0)) / cell
    if (np.abs(steps - steps.round()) > np.minimum(_OFF_NODE, 1 / cell)).any():  # Rounding moves a point by under 1 m.
        return None

    # Any points with round coordinates lie on a grid that is fine enough. In a true grid, most have neighbours.
    nodes = steps[:, 0].round() + 1j * steps[:, 1].round()
    has_x_neighbour = np.isin(nodes + 1, nodes) | np.isin(nodes - 1, nodes)
    has_y_neighbour = np.isin(nodes + 1j, nodes) | np.isin(nodes - 1j, nodes)
    return cell if np.mean(has_x_neighbour & has_y_neighbour) > 0.5 else None


def _from_nearest_points(path: PathLike, points: Points) -> KeywordArguments:
    """Return a map in which each node has the wind of the nearest of some scattered points, such as turbine sites."""
    from scipy.spatial import KDTree

    tree = KDTree(points.xy)
    closest = tree.query(points.xy, k=2)[0][:, 1].min()
    low = points.xy.min(axis=0) - _MARGIN
    size = points.xy.max(axis=0) + _MARGIN - low
    # With cells of a third of the least distance, the four nodes around each point are all nearest to it.
    exact_cell = min(closest / 3, _MARGIN / 4)
    cell = max(exact_cell, np.sqrt(size.prod() / _MOST_NODES))
    columns, rows = np.ceil(size / cell) + 1
    MAP_NODES.check(columns * rows * points.sectors.shape[1])
    x = low[0] + cell * np.arange(columns)
    y = low[1] + cell * np.arange(rows)
    nearest = tree.query(np.stack(np.meshgrid(x, y), axis=-1))[1]

    blending = f" Points less than {3 * cell:.0f} m apart are blended." if cell > exact_cell else ""
    note(
        f"{path}: its {len(points.xy):,} points are not on a grid, so each place has the wind of the nearest point."
        f"{blending} That is right for turbines on those points. Anywhere else, and so in a search, it is only a "
        "guess: give a resource grid for that"
    )
    return weibull_arguments(_map_values(points)[nearest], x=x, y=y)
