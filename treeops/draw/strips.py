"""Columns of metadata beside the leaves: a look for each class, or a gradient for numbers."""

from collections.abc import Mapping, Sequence
from itertools import cycle, groupby
from typing import Any

import numpy as np

from treeops.draw.canvas import LITERAL, size_in_points, write
from treeops.draw.frames import STRIP, Circle, Frame
from treeops.draw.grouping import as_quantity
from treeops.draw.layout import readable
from treeops.draw.looks import Look, looks_of

_GRADIENTS = ("viridis", "magma", "cividis", "cool")
_BAR_WIDTH, _BAR_HEIGHT, _BAR_STEP = 130, 8, 40  # points


def looks_of_columns(columns: Mapping[str, Sequence[Any]]) -> dict[str, dict[Any, Look]]:
    """For the columns of classes. No two labels share a look, even across columns."""
    classes = {title: own for title, own in columns.items() if as_quantity(own) is None}
    pairs = ((title, label) for title, own in classes.items() for label in own if label is not None)
    found: dict[str, dict[Any, Look]] = {title: {} for title in classes}
    for (title, label), look in looks_of(pairs).items():
        found[title][label] = look
    return found


def draw_strips(
    frame: Frame, columns: Mapping[str, Sequence[Any]], looks: Mapping[str, Mapping[Any, Look]]
) -> None:
    from matplotlib.collections import PolyCollection

    ax, gradients, bars = frame.ax, cycle(_GRADIENTS), 0
    for place, (title, labels) in enumerate(columns.items()):
        inner, outer = (1 + (4 + STRIP * (place + side)) / frame.points for side in (0, 0.88))
        cells: dict[Any, list[Any]] = {}
        row = -0.5
        for label, run in groupby(labels):
            stop = row + len(list(run))
            outline = frame.along(inner, row, stop), frame.along(outer, stop, row)
            cells.setdefault(label, []).append(np.concatenate(outline))
            row = stop
        cells.pop(None, None)
        if title in looks:
            for label, own in cells.items():
                colour, hatch, _ = looks[title][label]
                style: Any = {"hatch": hatch, "edgecolors": "white", "linewidths": 0}
                ax.add_collection(PolyCollection(own, facecolors=colour, **style))
        else:
            values = np.repeat([float(label) for label in cells], [*map(len, cells.values())])
            shapes = [cell for own in cells.values() for cell in own]
            strip = PolyCollection(shapes, array=values, cmap=next(gradients), linewidths=0)
            _colour_bar(ax, ax.add_collection(strip), title, bars)
            bars += 1
        middle = (inner + outer) / 2
        if isinstance(frame, Circle):
            write(ax, 0, middle, title, size=7, ha="center")
        else:
            write(ax, middle, -0.7, f" {title}", size=8, rotation=90, ha="center", va="bottom")


def _colour_bar(ax: Any, strip: Any, title: str, number: int) -> None:
    """Above the tree, from the left."""
    width, height = size_in_points(ax)
    box = 0, 1 + (22 + _BAR_STEP * number) / height, _BAR_WIDTH / width, _BAR_HEIGHT / height
    bar = ax.figure.colorbar(strip, cax=ax.inset_axes(box), orientation="horizontal")
    bar.ax.tick_params(labelsize=7)
    bar.ax.ticklabel_format(axis="x", useOffset=False)
    bar.ax.set_title(readable(title), size=8, weight="bold", loc="left", pad=3, **LITERAL)
