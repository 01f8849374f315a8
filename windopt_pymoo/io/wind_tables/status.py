"""Columns that say whether a row of a series is valid: flags, statuses and a lidar's availability."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.flow_cases import FASTEST_WIND
from windopt_pymoo.io.tables.columns import Column, names_quantity
from windopt_pymoo.io.tables.header import Choice, Header
from windopt_pymoo.io.tables.headings import AVAILABILITY, MARKS_BAD, MARKS_GOOD, parse_heading, word_set, words
from windopt_pymoo.io.tables.numbers import GAPS
from windopt_pymoo.io.tables.table import Table

STATUS = Column("status")

_WHOLE_ROW = word_set("data sample time stamp timestamp record row wind is code control check pct datos")
_NO = word_set("0 false no n falso falsch faux")
_YES = word_set("1 true yes y x si verdadero wahr vrai")
_BAD_TEXTS = MARKS_BAD | word_set("ice iced icing error err fail failed fault faulty suspect missing nok erroneo")
_GOOD_TEXTS = MARKS_GOOD | word_set("pass passed normal")
_LOW_AVAILABILITY = 0.8

Mask = NDArray[np.bool_]


class Status(NamedTuple):
    """A column that marks the values of other columns as good or bad."""

    choice: Choice
    applies_to: frozenset[str]
    """The names of the columns to which it applies."""
    is_certain: bool
    """Whether any value but 0 is known to mark bad data."""


def choose_statuses(header: Header, sensors: Mapping[str, Choice]) -> dict[str, Status]:
    """Choose the status columns of the chosen sensors, and not those of a battery or of another anemometer."""
    measured = {name: each for name, each in sensors.items() if each.column.units}
    if STATUS.name in header.reading.columns:
        chosen = header.candidates(STATUS)
        return {STATUS.name: Status(chosen[0], frozenset(measured), is_certain=True)} if chosen else {}
    is_windpro = any("uid" in each.heading.lower() for each in measured.values())
    taken = {each.column_index for each in sensors.values()}
    found = {}
    for index, heading in enumerate(header.headings):
        if index not in taken and parse_heading(heading).status:
            applies_to = frozenset(name for name, sensor in measured.items() if _is_status_of(heading, sensor))
            if applies_to:
                found[f"status {index}"] = Status(Choice(STATUS, index, heading), applies_to, is_windpro)
    return found


def _is_status_of(heading: str, sensor: Choice) -> bool:
    own, other = parse_heading(heading), parse_heading(sensor.heading)
    subject = [word for word in own.quantity if word not in _WHOLE_ROW]
    is_of_quantity = not subject or names_quantity(subject, sensor.column, sensor.unit) or subject == [*other.quantity]
    is_at_height = own.height is None or own.height == sensor.height
    return is_of_quantity and is_at_height and own.sensor in ("", other.sensor) and not own.statistic


def flagged_rows(table: Table, statuses: Mapping[str, Status], names: set[str]) -> Mask:
    """Return the rows in which any of some columns is marked as bad, with a note that counts them."""
    flagged = np.zeros(len(table.lines), dtype=np.bool_)
    headings = []
    for key, status in statuses.items():
        if status.applies_to & names and (marked := _marked(table, key, status)).any():
            flagged |= marked
            headings.append(f"'{status.choice.heading}'")
    advice = "If that is no mark of bad data, set columns: {status: null}"
    if flagged.all():
        raise InputError(f"every row is flagged in {', '.join(headings)}. {advice}")
    if flagged.any():
        note(
            f"{table.source}: {flagged.sum():,} of {len(flagged):,} rows are flagged in {', '.join(headings)} and are "
            f"dropped; the first is on line {table.lines[int(flagged.argmax())]}. {advice}"
        )
    return flagged


def marked_values(table: Table, statuses: Mapping[str, Status], name: str) -> Mask:
    """Return the rows in which a status of this one column marks its value as bad."""
    own = [_marked(table, key, status) for key, status in statuses.items() if status.applies_to == {name}]
    return np.any(own, axis=0) if own else np.zeros(len(table.lines), dtype=np.bool_)


def _marked(table: Table, key: str, status: Status) -> Mask:
    """Return the rows that one column marks as bad. Where its values cannot be understood, a note says so."""
    heading, texts = status.choice.heading, table.columns[key].texts
    kind = parse_heading(heading).status
    if kind in AVAILABILITY:
        _note_low_availability(table, key)
        return np.zeros(len(texts), dtype=np.bool_)
    counts = Counter(texts)
    values = {text: _plain(text) for text in counts}
    bad = {text for text, value in values.items() if _BAD_TEXTS & set(value.split())}
    clear = {text for text, value in values.items() if not value or value in _NO | _GOOD_TEXTS}
    others = values.keys() - clear - bad
    if kind in MARKS_GOOD:
        bad |= {text for text, value in values.items() if value in _NO}
    elif kind in MARKS_BAD or status.is_certain:
        bad |= others
    else:  # by the usual convention 0 is good, which is believed if most rows have it
        is_mostly_clear = 2 * sum(counts[text] for text in clear) >= len(texts)
        if is_mostly_clear and all(values[text].isdigit() or values[text] in _YES for text in others):
            bad |= others
        elif others and len({values[text] for text in values.keys() - bad}) > 1:
            listed = ", ".join(f"'{text}' in {count:,}" for text, count in counts.most_common(4))
            note(
                f"{table.source}: the column '{heading}' may mark bad rows, but its values are not understood: "
                f"{listed} rows. These rows are used. Remove the bad ones; or, if any value but 0 marks them, set "
                f"columns: {{status: {heading}}}"
            )
    return np.fromiter((text in bad for text in texts), np.bool_, len(texts))


def _plain(text: str) -> str:
    """Return a flag in lower case. A gap becomes "", and 1.0 becomes "1"."""
    if text.lower() in GAPS:
        return ""
    whole, _, decimals = text.replace(",", ".").lstrip("+-").partition(".")
    if whole.isdigit() and not decimals.strip("0"):
        return whole.lstrip("0") or "0"
    return " ".join(words(text)) or text


def _note_low_availability(table: Table, key: str) -> None:
    values = table.loose_numbers(key)
    speed = table.loose_numbers(next(name for name in ("speed", "u", "v") if name in table))
    values = values[(values >= 0) & (values <= 100) & (np.abs(speed) < FASTEST_WIND)]  # gaps are dropped anyway
    if len(values) and (low := np.sum(values < _LOW_AVAILABILITY * (100 if values.max() > 1 else 1))):
        note(
            f"{table.source}: '{table.columns[key].heading}' is below {_LOW_AVAILABILITY:.0%} in {low:,} rows. They "
            "are used as they are. Remove them if their wind cannot be trusted"
        )
