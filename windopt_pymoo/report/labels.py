"""Puts names beside the points of a map, where they cover neither each other nor the points."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from windopt_pymoo.core.checks import Floats

_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
_MARKER = 4.0  # points: half the width of a marker
_GAPS = (5.5, 9.0, 14.0)  # points between the middle of a marker and its label
_HALO = [withStroke(linewidth=2, foreground="white")]


class Label(NamedTuple):
    """A text that is safe for matplotlib, the point that it names, and its font size."""

    text: str
    x: float
    y: float
    size: float


def take_labels(ax: Axes) -> list[Label]:
    """Remove the annotations from a map, and return them as labels that can be placed anew."""
    labels = []
    for text in list(ax.texts):
        if isinstance(text, Annotation):
            labels.append(Label(text.get_text(), *text.xy, float(text.get_fontsize())))
            text.remove()
    return labels


def place_labels(ax: Axes, labels: Sequence[Label], markers: Floats) -> None:
    """Write the labels on a finished map, clear of each other and of the `markers` [point, (x, y)].

    The first labels get the best places. One for which there is no room inside the axes is left out. So is any text
    that the map has already, such as the height of a contour, if it is in the way.
    """
    figure = ax.get_figure()
    assert figure is not None
    figure.figure.draw_without_rendering()  # this settles the limits and the size of the axes
    pixels = figure.dpi / 72  # in one point
    centres = ax.transData.transform(markers)
    taken = np.hstack([centres - _MARKER * pixels, centres + _MARKER * pixels])
    earlier = list(ax.texts)
    for label in labels:
        text = ax.annotate(
            label.text,
            (label.x, label.y),
            xytext=(0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=label.size,
            path_effects=_HALO,
            zorder=6,
            in_layout=False,
            annotation_clip=False,
        )
        _move_to_free_place(text, taken, ax.bbox, pixels)
        taken = _claim_or_remove(text, taken, ax.bbox)
    for other in earlier:
        taken = _claim_or_remove(other, taken, ax.bbox)


def _move_to_free_place(text: Annotation, taken: Floats, frame: Bbox, pixels: float) -> None:
    """Move a centred label to the first free place beside its point, if there is one."""
    centred = text.get_window_extent()
    for gap, side in product(_GAPS, _SIDES):
        shift = np.multiply(side, np.divide(centred.size, 2) + gap * pixels / np.hypot(*side))
        if _is_free(centred.translated(*shift).padded(pixels), taken, frame):
            text.set_position(tuple(shift / pixels))
            return


def _claim_or_remove(text: Text, taken: Floats, frame: Bbox) -> Floats:
    """Return `taken` with the box of a text. If its place is not free, remove the text instead."""
    box = text.get_window_extent()
    if _is_free(box, taken, frame):
        return np.vstack([taken, box.extents])
    text.remove()
    return taken


def _is_free(box: Bbox, taken: Floats, frame: Bbox) -> bool:
    """Return whether a box is inside the frame, and clear of the boxes `taken` [box, (left, bottom, right, top)]."""
    overlaps = (taken[:, :2] < box.max).all(axis=1) & (taken[:, 2:] > box.min).all(axis=1)
    return frame.contains(*box.min) and frame.contains(*box.max) and not overlaps.any()
