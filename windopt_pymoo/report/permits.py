"""The noise, shadow flicker and effective turbulence in a summary, in words."""

from typing import NamedTuple

from windopt_pymoo.core.display import counted, shortened
from windopt_pymoo.metrics.constraints import ROUNDING
from windopt_pymoo.report.records import JsonObject


class Quantity(NamedTuple):
    """The keys of a value and its limit in a record, and how to show them."""

    key: str
    limit_key: str
    title: str
    unit: str
    decimals: int

    def text(self, value: float | None) -> str:
        """Format a value without its unit."""
        return "" if value is None else f"{value:,.{self.decimals}f}"

    def is_exceeded(self, record: JsonObject) -> bool:
        """Return whether a record's value is above its limit, with the tolerance of a constraint."""
        value, limit = record.get(self.key), record.get(self.limit_key)
        return value is not None and limit is not None and value > limit * (1 + ROUNDING)


NOISE = Quantity("noise_dba", "noise_limit", "Noise", "dB(A)", 2)
FLICKER_HOURS = Quantity("flicker_hours", "flicker_hours_limit", "Flicker", "h a year", 1)
FLICKER_MINUTES = Quantity("flicker_minutes", "flicker_minutes_limit", "Flicker", "min a day", 0)
TURBULENCE = Quantity("turbulence_ratio", "limit", "Turbulence ratio", "", 3)


def quantities_in(receptors: list[JsonObject]) -> list[Quantity]:
    """Return the quantities that the records of the receptors hold."""
    return [each for each in (NOISE, FLICKER_HOURS, FLICKER_MINUTES) if receptors and each.key in receptors[0]]


def permit_rows(summary: JsonObject) -> list[tuple[str, str]]:
    """Return the labels and texts that a terminal shows: the highest value of each quantity, and where it is."""
    receptors, turbines = summary.get("receptors", []), summary["turbines"]
    rows = []
    for quantity in quantities_in(receptors):
        text = _highest(quantity, receptors)
        if above := sum(map(quantity.is_exceeded, receptors)):
            text += f"; {counted(above, 'receptor')} above the limit"
        rows.append((quantity.title, text))
    if TURBULENCE.key in turbines[0]:
        rows.append(("Class", f"turbulence ratio {_highest(TURBULENCE, turbines)}"))
    return rows


def _highest(quantity: Quantity, records: list[JsonObject]) -> str:
    known = [record for record in records if record[quantity.key] is not None]
    if not known:
        return "undefined"
    worst = max(known, key=lambda record: record[quantity.key])
    amount = f"{quantity.text(worst[quantity.key])} {quantity.unit}".rstrip()
    return f"at most {amount}" + (f", at {shortened(worst['id'])}" if worst[quantity.key] else "")
