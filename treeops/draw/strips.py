"""Columns of metadata as coloured strips beside the leaves."""

from collections.abc import Sequence
from itertools import groupby

from treeops.draw.canvas import areas, write
from treeops.draw.frames import GAP, CircularFrame, Frame
from treeops.tree.arrays import Floats

_FILLED = 0.88  # of a strip's width; the rest parts it from the next


def draw_strips(
    frame: Frame, strips: Sequence[tuple[str, Sequence[str | None]]], edges: Floats
) -> None:
    """Each strip is a title and the leaves' colours. A leaf lies between two of `edges`."""
    for place, (title, colours) in enumerate(strips):
        inner, outer = (frame.beyond(GAP + frame.strip * (place + side)) for side in (0, _FILLED))
        cells, fills, start = [], [], 0
        for colour, run in groupby(colours):
            stop = start + len(list(run))
            if colour is not None:
                cells.append(frame.band(inner, outer, edges[start], edges[stop]))
                fills.append(colour)
            start = stop
        # A hairline of their own colour keeps the paper from showing between cells.
        areas(frame.ax, cells, fills, edgecolors=fills, linewidths=min(0.2, frame.row_points / 2))
        middle = (inner + outer) / 2
        if len(strips) > 1 and isinstance(frame, CircularFrame):
            write(frame.ax, 0, middle, title, size=0.9 * frame.font, ha="center")
        elif len(strips) > 1:
            upwards = {"rotation": 90, "ha": "center", "va": "bottom"}
            write(
                frame.ax, middle, -0.5 - GAP / frame.row_points, title, size=frame.font, **upwards
            )
