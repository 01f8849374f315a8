"""A turbine's sound power, from a table by type, mode and wind speed."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, located, note, quiet, suggest
from windopt_pymoo.farm.sound import OCTAVES_HZ, octaves_of, total_level
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.io.aliases import TableSource
from windopt_pymoo.io.layouts.vocabulary import letters_of, unused_columns
from windopt_pymoo.io.tables.columns import DECIBELS, TYPE, WIND_SPEED, Column
from windopt_pymoo.io.tables.reading import Reading
from windopt_pymoo.io.tables.table import Table, read_table
from windopt_pymoo.io.text import name_of


def _octave_column(hertz: int) -> Column:
    spellings = [str(hertz), f"{hertz // 1000}k"] if hertz >= 1000 else [str(hertz)]
    forms = "{0} {0}hz hz{0} f{0} l{0} lw{0} lwa{0} lw{0}hz lwa{0}hz oct{0} octave{0}"
    return Column(f"hz_{hertz}", " ".join(forms.format(each) for each in spellings), DECIBELS)


_OCTAVES = tuple(map(_octave_column, OCTAVES_HZ))
_TOTAL = Column("sound_power_dba", "soundpower soundpowerlevel lwa lw level total lwatotal overall", DECIBELS)
_FREQUENCY = Column("frequency", "freq f band octave octaveband frecuencia", {"hz": 1.0, "khz": 1000.0})
_MODE = Column("mode", "noisemode soundmode operatingmode modo")
_COLUMNS = (TYPE.with_aliases("turbine"), _MODE, WIND_SPEED.with_aliases("hubspeed"), _FREQUENCY, _TOTAL, *_OCTAVES)

_THIRD_OCTAVE = r"[a-z]*(?:80|100|160|200|315|400|630|800)(?:hz)?(?:dba?)?"
_SAME_TOTAL = 1.0  # dB by which a stated total may differ from the sum of its octaves


def read_sound_power(
    source: TableSource, *, type: str | None = None, mode: str | None = None, **options: Any
) -> tuple[float, ...] | float:
    r"""Read a turbine's A-weighted sound power from a table. Of several wind speeds, the loudest is taken.

    Parameters
    ----------
    source : str, path-like or DataFrame
        A table with the eight octaves in dB(A) as the columns ``hz_63`` to ``hz_8000``, or with only their total as
        ``sound_power_dba``. It may have rows by ``type``, ``mode`` and ``speed``. A single spectrum may also have a
        row for each octave, under ``frequency`` and ``sound_power_dba``.
    type, mode : str, optional
        The rows to take, by their ``type`` and ``mode``. A table with several types needs `type`.
    **options
        A table takes `columns` (a mapping from a column's usual name to its heading in the file), `sheet` (the name
        of a worksheet), `decimal` ("." or ",") and `encoding` (such as "cp1250").

    Returns
    -------
    tuple of float, or float
        The eight octaves or the total in dB(A), as the `sound_power_dba` of a `Turbine` takes them.

    Raises
    ------
    InputError
        If the table cannot be read, lacks an octave or the rows asked for, has third-octave bands, or states a total
        that is not the sum of its octaves.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("sound.csv").write_text("type,sound_power_dba\nT150,105\nT162,106.5\n")
    >>> wo.read_sound_power("sound.csv", type="T162")
    106.5
    """
    with located(name_of(source)):
        table = _read(source, Reading.of(options, strict=True))
        return _loudest(_rows_of(_rows_of(table, "type", type), "mode", mode))


def with_sound_power_from(turbine: Turbine, source: TableSource, **options: Any) -> Turbine:
    """Return a type or a mode with the sound power from a table, whose rows are found by its name if need be."""
    kind, mode = options.pop("type", None), options.pop("mode", None)
    with located(name_of(source)):
        table = _read(source, Reading.of(options, strict=True))
        has_own_rows = "type" in table and _is_named(table, "type", turbine.name).any()
        if kind is None and "type" in table:
            kind = turbine.name if has_own_rows else turbine.mode_of or turbine.name
        if mode is None and "mode" in table and turbine.mode_of and not has_own_rows:
            mode = turbine.name.removeprefix(f"{turbine.mode_of} ")
        octaves = octaves_of(_loudest(_rows_of(_rows_of(table, "type", kind), "mode", mode)), turbine.name)
    with quiet():  # The type has had its notes.
        return replace(turbine, sound_power_dba=octaves)


def _read(source: TableSource, reading: Reading) -> Table:
    """Read the table, and refuse one of third-octave bands."""
    columns = {**_octave_headings(source, reading), **reading.columns}
    table = read_table(source, _COLUMNS, replace(reading, columns=columns))
    for heading in unused_columns(table, _THIRD_OCTAVE):
        raise InputError(f"the column '{heading}' is a third-octave band. Add up the energy of each three to an octave")
    table.note_unused()
    return table


def _octave_headings(source: TableSource, reading: Reading) -> dict[str, str]:
    """Find the headings of the octaves. Unless it is given these, a table takes their numbers for data or heights."""
    bare = {each.name: str(hertz) for each, hertz in zip(_OCTAVES, OCTAVES_HZ, strict=True)}
    for guess in (bare, {}):
        with quiet(), suppress(InputError):
            table = read_table(source, _COLUMNS, replace(reading, columns={**guess, **reading.columns}))
            return {name: table.columns[name].heading for name in bare if name in table}
    return {}


def _is_named(table: Table, column: str, name: str) -> np.ndarray:
    """Return which rows have a name in a column. Case, spaces and signs count only if that tells names apart."""
    cells = table.columns[column].texts
    if name in cells:
        return np.array(cells) == name
    return np.array([letters_of(cell) == letters_of(name) for cell in cells])


def _rows_of(table: Table, column: str, name: str | None) -> Table:
    """Return the rows that have `name` as their type or mode. With no name, all rows must be of one type."""
    if name is None:
        if column == "type" and column in table and len(kinds := dict.fromkeys(table.texts(column))) > 1:
            raise InputError(f"it has the types {', '.join(kinds)}. Choose one: type: NAME")
        return table
    if column not in table:
        raise InputError(f"it has no column '{column}' in which to find '{name}'")
    if not (is_named := _is_named(table, column, str(name))).any():
        hint = suggest(name, set(table.columns[column].texts) - {""})
        raise InputError(f"it has no rows of the {column} '{name}'. {hint} To take others, set {column}: NAME")
    return table.only_rows(is_named)


def _loudest(table: Table) -> tuple[float, ...] | float:
    """Return the octaves, or else the total, of the row with the highest total."""
    if "frequency" in table:
        return _spectrum_in_rows(table)
    has_octaves = any(each.name in table for each in _OCTAVES)
    levels = np.column_stack([table.numbers(each.name) for each in (_OCTAVES if has_octaves else [_TOTAL])])
    totals = total_level(np.minimum(levels, 1000))  # a higher level would overflow, and is refused later
    if has_octaves and _TOTAL.name in table:
        _check_totals(table, totals)
    row = int(totals.argmax())
    if len(totals) > 1:
        whose = f" of {table.columns['type'].texts[row]}" if "type" in table else ""
        note(
            f"{table.source}: the loudest of the {len(totals)} rows{whose} is used for the noise: "
            f"line {table.lines[row]}, with {totals[row]:.1f} dB(A)"
        )
    return tuple(levels[row].tolist()) if has_octaves else float(levels[row, 0])


def _check_totals(table: Table, sums: Floats) -> None:
    stated = table.numbers_or_nan(_TOTAL.name)
    for row in np.flatnonzero(np.abs(stated - sums) > _SAME_TOTAL).tolist():
        raise InputError(
            f"line {table.lines[row]}: the octaves add up to {sums[row]:.1f} dB, but the total is {stated[row]:g}. "
            "Are the octaves A-weighted? To ignore the total, set columns: {sound_power_dba: null}"
        )


def _spectrum_in_rows(table: Table) -> tuple[float, ...]:
    """Return the octaves of a table that has a row for each."""
    hertz = table.numbers("frequency")
    if len(hertz) != len(OCTAVES_HZ) or not np.allclose(np.sort(hertz), OCTAVES_HZ, rtol=0.02):
        raise InputError(
            f"a table by frequency needs one row for each of the octaves {', '.join(map(str, OCTAVES_HZ))} Hz. "
            "For several wind speeds, give each a row, with the columns hz_63 to hz_8000"
        )
    return tuple(table.numbers(_TOTAL.name)[np.argsort(hertz)].tolist())
