"""Flow cases, Weibull sectors, a map of those or a time series. A table's columns say which it is."""

from collections.abc import Mapping

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.flow_cases import FlowCases
from windopt_pymoo.farm.wind import WeibullWind, WindSeries, WindTable
from windopt_pymoo.farm.wind_map import WindMap
from windopt_pymoo.io.aliases import KeywordArguments, TableSource
from windopt_pymoo.io.climate import WEIBULL_VALUES, Climate
from windopt_pymoo.io.maps import gridded
from windopt_pymoo.io.messages import listed_numbers
from windopt_pymoo.io.tables import columns as c
from windopt_pymoo.io.tables.header import Header, note_choices, read_header
from windopt_pymoo.io.tables.headings import words
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.table import Table, read_columns
from windopt_pymoo.io.turbulence_by_row import is_by_row
from windopt_pymoo.io.wind_tables import air, gaps
from windopt_pymoo.io.wind_tables.sensors import COLUMNS, SPEED_COLUMNS, choose_height, choose_sensors
from windopt_pymoo.io.wind_tables.status import STATUS, Status, choose_statuses, flagged_rows, marked_values
from windopt_pymoo.io.wind_tables.times import DATE_PARTS, check_times, choose_date_parts
from windopt_pymoo.io.wind_tables.weights import has_weights, with_probabilities, without_false_weights, written_weights

_HEIGHT = c.Column("height", "measurementheight sensorheight heightagl heightm altura alturam")
_LONG, _COARSE = 100, 36  # rows of a series, and distinct directions that are few for it
_HIGHEST, _MOST_HEIGHTS = 500, 40  # m, and a count: beyond these, a column of heights is not that of the wind


def read_wind_table(source: TableSource, reading: Reading, options: Mapping[str, object]) -> Climate:
    """Read the wind from a table. If it has several heights, the `reference_height` in `options` chooses one."""
    wanted_height = options.get("reference_height")
    wanted_height = None if wanted_height is None else check_float("reference_height", wanted_height, above=0)
    header = read_header(source, COLUMNS, reading, more=(c.AIR_DENSITY, _HEIGHT, STATUS, *DATE_PARTS))
    date_parts = choose_date_parts(header)
    is_dated = bool(date_parts or header.candidates(c.DATE)) or _has_time_stamps(header)
    sensors = choose_sensors(header, wanted_height, is_dated)
    height = next((sensors[name].height for name in SPEED_COLUMNS if name in sensors), None)
    statuses = choose_statuses(header, sensors)
    weather = {} if "air_density" in sensors.keys() | options.keys() else air.choose_weather(header, height)
    chosen = sensors | date_parts | weather | {key: each.choice for key, each in statuses.items()}
    if height is None and "x" not in sensors and (of_each_row := header.candidates(_HEIGHT)):
        chosen["height"] = of_each_row[0]

    # As text, the density cannot decide the table's decimal mark: 1.225 and 1,225 can only mean the same.
    table = read_columns(header, chosen).with_cells("air_density", column=c.Column("air_density"))
    table = without_false_weights(gaps.without_gap_texts(table), is_dated)
    overridden = options.keys() - ({"turbulence_intensity"} if is_by_row(options) else set())
    used = table.columns.keys() - {*overridden, "air_density"}  # the density has a note of its own
    note_choices(table.source, [each for name, each in sensors.items() if name in used])
    if "height" in table:
        table, height = _at_one_height(table, wanted_height)
    air.note_implied_density(table)
    table = table.marking_unused(*weather)
    shapes = {"weibull_a", "weibull_k"} & table.columns.keys()
    if len(shapes) == 2 or (shapes and "speed" not in table):
        climate = _from_sectors(table.marking_unused(*statuses, *date_parts), options)
    elif has_weights(table):
        climate = _from_flow_cases(table.marking_unused(*statuses, *date_parts), options)
    else:
        climate = _from_series(table, statuses, options)
    height = height or _stated_height(header, wanted_height)
    if displacement := header.facts.displacement:
        note(
            f"{table.source} gives a displacement height of {displacement:g} m, which is not modelled. The shear is "
            "counted from the ground"
        )
    return climate.at_height(height)


def _has_time_stamps(header: Header) -> bool:
    """Return whether a column headed "time" holds times of day or dates, and not durations."""
    clocks = header.candidates(c.CLOCK)
    first_rows = [row for line, row in header.sheet.head if line > header.subheader.last_line][:3]
    cells = [
        cell for each in clocks[:1] for row in first_rows for cell in row[each.column_index : each.column_index + 1]
    ]
    return any(mark in cell[1:] for cell in cells for mark in ":-/")


def _stated_height(header: Header, wanted: float | None) -> float | None:
    """Return the height that the lines above the header give to the whole table."""
    heights = header.facts.heights
    if len(heights) > 1 and wanted is None:
        note(
            f"{header.source} mentions the heights {listed_numbers(heights)} m. "
            "Set reference_height to that of its speeds"
        )
    elif heights and wanted is None:
        note(f"{header.source}: the reference_height of {heights[0]:g} m is taken from the lines above the header")
    return heights[0] if len(heights) == 1 else None


def _at_one_height(table: Table, wanted: float | None) -> tuple[Table, float | None]:
    """Return the rows of one height, where a column gives the height of each."""
    height_of_row = table.loose_numbers("height")
    heights, counts = np.unique(height_of_row, return_counts=True)
    is_usual = np.all((heights >= 2) & (heights <= _HIGHEST)) and len(heights) <= _MOST_HEIGHTS
    is_in_metres = not {"ft", "feet"} & set(words(table.columns["height"].heading))
    if not (is_usual and is_in_metres and counts.min() > 1):
        return table.marking_unused("height"), None
    height = choose_height(table.source, heights.tolist(), wanted)
    return table.only_rows(height_of_row == height), height


def _from_series(table: Table, statuses: Mapping[str, Status], options: Mapping[str, object]) -> Climate:
    names = _wind_columns(table)
    table.note_unused(*_other_columns(names))
    is_used = ~flagged_rows(table, statuses, set(names))
    valid = table if is_used.all() else table.only_rows(is_used)
    speed, direction = _vectors(valid, names)
    kept = gaps.complete_rows(valid, speed, direction)
    is_used[is_used] = kept
    check_times(table, is_used)
    count = len(np.unique(direction[kept]))
    if "direction_step" not in options and len(speed) > _LONG and count <= _COARSE:
        note(
            f"{table.source} has only {count} directions, each used as if exact. That overstates wakes along them, and "
            "a search would hide turbines between them. To spread each over its sector, set direction_step: 1"
        )
    weights = kept / kept.sum()
    of_turbulence = weights * ~marked_values(valid, statuses, "turbulence_intensity")
    of_density = weights * ~marked_values(valid, statuses, "air_density")
    atmosphere = air.air_of(valid, options, FlowCases(direction, speed, of_turbulence), of_density, is_series=True)
    return Climate(WindSeries, {"speed": speed[kept], "direction": direction[kept]} | atmosphere)


def _from_flow_cases(table: Table, options: Mapping[str, object]) -> Climate:
    names = _wind_columns(table)
    speed, direction = _vectors(table, names)
    table.note_unused(*_other_columns(names))
    if "probability" in table:  # to drop such a row would shift its share to the others
        for row in np.flatnonzero(np.isnan(speed + np.where(speed == 0, 0, direction)))[:1]:
            raise InputError(f"line {table.lines[row]} has a gap or a logger's code. Fill it in, or remove the row")
    kept = gaps.complete_rows(table, speed, direction)
    weights = written_weights(table) * kept
    if not weights.any():
        raise InputError("every probability or duration is zero. A duration must be positive")
    cases = with_probabilities(
        table, {"speed": speed[kept], "direction": direction[kept], "probability": weights[kept]}
    )
    return Climate(WindTable, cases | air.air_of(table, options, FlowCases(direction, speed, weights), weights))


def _from_sectors(table: Table, options: Mapping[str, object]) -> Climate:
    table.note_unused("speed", "u", "v", "date", "time")
    if "x" in table or "y" in table:
        (y, x, direction), values = gridded(table, ("y", "x", "direction"), WEIBULL_VALUES)
        wind_map = {"x": x, "y": y, "direction": direction} | dict(zip(WEIBULL_VALUES, values, strict=True))
        weights = np.nan_to_num(table.as_written("probability")[0])
        return Climate(WindMap, wind_map | _air_of_sectors(table, options, weights))
    sectors = {name: table.numbers(name) for name in ("direction", "weibull_a", "weibull_k")}
    weights = written_weights(table)
    sectors = with_probabilities(table, sectors | {"probability": weights})
    return Climate(WeibullWind, sectors | _air_of_sectors(table, options, weights))


def _air_of_sectors(table: Table, options: Mapping[str, object], weights: Floats) -> KeywordArguments:
    rows = FlowCases(table.numbers("direction"), np.zeros(len(weights)), weights)
    return air.air_of(table, options, rows, weights)


def _wind_columns(table: Table) -> tuple[str, str]:
    """Return the two columns that give the wind. Beside a direction, a lone u or v is the speed."""
    components = [name for name in ("u", "v") if name in table]
    if len(components) == 2 and not ("speed" in table and "direction" in table):
        return "u", "v"
    is_lone = len(components) == 1 and "speed" not in table and "direction" in table
    return components[0] if is_lone else "speed", "direction"


def _other_columns(used: tuple[str, str]) -> list[str]:
    return [name for name in ("speed", "direction", "u", "v", "x", "y", "weibull_a", "weibull_k") if name not in used]


def _vectors(table: Table, names: tuple[str, str]) -> tuple[Floats, Floats]:
    """Return the speeds in m/s and the directions in degrees, with NaN for gaps."""
    if names != ("u", "v"):
        return gaps.speeds(table, names[0]), gaps.directions(table)
    east, north = (gaps.speeds(table, name, is_signed=True) for name in names)
    note(f"{table.source}: u and v are read as the eastward and northward parts of where the wind blows to")
    return np.hypot(east, north), np.degrees(np.arctan2(-east, -north)) % 360
