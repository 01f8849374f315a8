"""The parts of a page, and how they become HTML. The template escapes all text."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windopt_pymoo import __version__
from windopt_pymoo.io.text import PathLike, write_text
from windopt_pymoo.report.wording import rounded

_MOST_ROWS = 300
_TEMPLATE = Path(__file__).with_name("page.html")


@dataclass(frozen=True)
class Block:
    """One part of a section. `kind` is "text", "code", "items", "table", "pictures" or "front"."""

    kind: str
    content: Any


def table(header: Sequence[str], rows: Iterable[Sequence[object]], folded: str = "") -> Block:
    """Return a table in which columns of numbers are aligned right.

    If `folded` is given, the table is hidden under that title until the reader opens it.
    """
    listed = list(rows)
    cells = [[rounded(cell) for cell in row] for row in listed[:_MOST_ROWS]]
    numeric = [
        all(not row[i] or row[i].lstrip("+-")[:1].isdigit() for row in cells) and i > 0 for i in range(len(header))
    ]
    return Block(
        "table",
        {
            "header": header,
            "folded": folded,
            "rows": cells,
            "numeric": numeric,
            "more": max(len(listed) - _MOST_ROWS, 0),
        },
    )


def drawn(draw: Callable[[Axes], object], size: tuple[float, float] = (5.4, 3.9), kind: str = "svg") -> bytes:
    """Call `draw` on new axes, and return the figure as SVG or PNG data. `size` is in inches."""
    with matplotlib.rc_context({"svg.fonttype": "none", "font.size": 10}):
        figure, buffer = Figure(figsize=size, layout="constrained"), io.BytesIO()
        draw(figure.subplots())
        figure.savefig(buffer, format=kind, dpi=110, metadata={"Creator" if kind == "svg" else "Software": None})
    return buffer.getvalue()


def pictures(**images: bytes) -> Block:
    """Return a block that shows images from `drawn` side by side. Each keyword becomes the alternative text."""
    return Block(
        "pictures",
        [
            {
                "alt": name.replace("_", " "),
                "kind": "png" if data[1:4] == b"PNG" else "svg+xml",
                "data": base64.b64encode(data).decode(),
            }
            for name, data in images.items()
        ],
    )


@dataclass(frozen=True)
class Remark:
    """A few sentences in a box under the lead. A warning has a box that stands out."""

    text: str
    is_warning: bool


def write_page(
    path: PathLike,
    title: str,
    lead: str,
    cards: dict[str, str],
    sections: dict[str, list[Block]],
    remark: Remark | None = None,
) -> None:
    """Write a whole report as one HTML file, leaving out empty sections.

    `lead` gives the result in a sentence or two, and `cards` holds its main numbers by label.
    """
    engine = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined)
    template = engine.from_string(_TEMPLATE.read_text(encoding="utf-8"))
    sections = {name: blocks for name, blocks in sections.items() if blocks}
    html = template.render(title=title, lead=lead, cards=cards, sections=sections, remark=remark, version=__version__)
    write_text(path, html)
