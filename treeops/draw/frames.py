"""The two frames that one tree is drawn in. Both take a depth from 0 to 1 and a leaf's row.

Strips and names lie beyond depth 1, and their sizes are given in points.
"""

import math
from typing import Any

import numpy as np

from treeops.draw.canvas import SMALLEST_TEXT, axis, size_in_points, text_width
from treeops.tree.arrays import Floats

STRIP = 14  # points
_MOST_ROWS = 1300  # with names; a taller page is more than PDF readers take
_MOST_AROUND = 900
_GAP = 0.05  # of a circle, for the strips' titles


class Rows:
    """The root is on the left. `size` is that of the names, or 0 if they would not be readable."""

    def __init__(self, ax: Any, names: list[str], strips: int) -> None:
        n, row = len(names), 0.25 if len(names) <= 30 else 0.125
        self.ax = axis(ax, 8 + strips * STRIP / 72, 1.2 + (row * n if n <= _MOST_ROWS else 12))
        width, height = size_in_points(self.ax)
        size = min(10, 0.85 * height / n)
        self.size = size if size >= SMALLEST_TEXT else 0
        beyond = min(0.6 * width, text_width(names, self.size)) + strips * STRIP + 4
        self.points = max(width - beyond, width / 5)  # from the root to depth 1
        self.row_points = height / n
        self.ax.set(xlim=(-0.02, width / self.points), ylim=(n - 0.4, -0.6), yticks=[])

    def place(self, depth: Any, row: Any) -> Floats:
        return np.stack(np.broadcast_arrays(depth, row), axis=-1)

    def along(self, depth: float, start: float, stop: float) -> Floats:
        """The line at one depth between two rows."""
        return self.place(depth, np.array([start, stop]))

    def outwards(self, row: float) -> dict[str, Any]:
        """How a text is set so that it leads away from the root."""
        return {"ha": "left"}


class Circle:
    """The root is in the middle."""

    def __init__(self, ax: Any, names: list[str], strips: int) -> None:
        self._n = n = len(names)
        inches = (
            min(30, max(8, n / 45 + 2 * text_width(names, 5) / 72)) if n <= _MOST_AROUND else 11
        )
        self.ax = axis(ax, inches, inches + 0.2)
        radius = min(size_in_points(self.ax)) / 2
        for size in np.arange(10, SMALLEST_TEXT - 0.1, -0.5).tolist():
            inner = radius - min(0.5 * radius, text_width(names, size))
            if size <= 0.9 * 2 * math.pi * (1 - _GAP) * inner / n:
                break
        else:
            size, inner = 0, radius
        self.size, self.points = size, max(inner - strips * STRIP - 4, radius / 5)
        self.row_points = 2 * math.pi * self.points / n
        reach = radius / self.points
        self.ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        self.ax.set_axis_off()

    def _angle(self, row: Any) -> Any:
        """Clockwise, from a gap at the top."""
        return math.pi / 2 - 2 * math.pi * (_GAP / 2 + (1 - _GAP) * (row + 0.5) / self._n)

    def place(self, depth: Any, row: Any) -> Floats:
        angle = self._angle(row)
        return np.stack([depth * np.cos(angle), depth * np.sin(angle)], axis=-1)

    def along(self, depth: float, start: float, stop: float) -> Floats:
        steps = 2 + int(abs(stop - start) * 180 / self._n)  # one for every two degrees
        return self.place(depth, np.linspace(start, stop, steps))

    def outwards(self, row: float) -> dict[str, Any]:
        degrees = math.degrees(self._angle(row))
        is_left = degrees < -90
        turned = {"rotation": degrees + 180 * is_left, "rotation_mode": "anchor"}
        return {"ha": "right" if is_left else "left", **turned}


Frame = Rows | Circle
