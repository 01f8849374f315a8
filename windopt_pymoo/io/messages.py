"""Lists of values, as notes and errors spell them."""

from collections.abc import Iterable, Sequence


def listed_numbers(values: Iterable[float]) -> str:
    """Return numbers as a text such as "40, 60, 80.5"."""
    return ", ".join(f"{value:g}" for value in values)


def first_few(texts: Sequence[str], limit: int) -> str:
    """Return at most `limit` of the texts with commas between them, and then dots if there are more."""
    return ", ".join([*texts[:limit], "..."] if len(texts) > limit else texts)
