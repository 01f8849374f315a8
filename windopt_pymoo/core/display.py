"""How objects show themselves: in one short line at a prompt, and as tables in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

_MOST_NAMED = 4
_LONGEST_NAME = 60  # characters


class Section(NamedTuple):
    """A table of text with a title. It has no row of headings if `header` is empty."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def brief(subject: object, *facts: object) -> str:
    """Return a `repr` such as ``<Layout: 3 turbines>``. Facts that are empty or None are left out."""
    return f"<{type(subject).__name__}: {', '.join(str(fact) for fact in facts if fact)}>"


def counted(count: int, noun: str) -> str:
    """Return a number with a noun, which gets an s unless the number is 1."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, most: int = _LONGEST_NAME) -> str:
    """Return a text of at most so many characters, with dots in place of its middle if it was longer."""
    kept = (most - 5) // 2
    return text if len(text) <= most else f"{text[:kept]} ... {text[-kept:]}"


def first_few(names: Iterable[str], most: int = _MOST_NAMED) -> str:
    """Return a list in words, such as "a, b and c", which only counts the names after the first few."""
    listed = [shortened(name) for name in names]
    if len(listed) > most:
        listed[most:] = [f"{len(listed) - most:,} more"]
    return " and ".join(filter(None, [", ".join(listed[:-1]), *listed[-1:]]))


def as_plain_text(title: str, sections: Iterable[Section]) -> str:
    """Return the sections with their columns aligned. Those with no rows are left out."""
    lines = [title]
    for section in (each for each in sections if each.rows):
        rows = [row for row in (section.header, *section.rows) if row]
        widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        lines += ["", section.title]
        lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(lines)


def as_html(title: str, sections: Iterable[Section]) -> str:
    """Return the sections as HTML with all text escaped. Those with no rows are left out."""
    parts = [f"<p><strong>{escape(title)}</strong></p>"]
    for section in (each for each in sections if each.rows):
        caption = f'<caption style="text-align: left; font-weight: bold">{escape(section.title)}</caption>'
        header = _html_row("th", section.header) if section.header else ""
        body = "".join(_html_row("td", row) for row in section.rows)
        parts.append(f'<table style="margin: 0 0 1em">{caption}{header}{body}</table>')
    return f"<div>{''.join(parts)}</div>"


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"
