"""The two frames that one tree is drawn in. Both take a depth from 0 to 1 and a row.

A frame shares out its axis among the tree, the strips, the names, the clades' labels and the
legend. All but the tree lie beyond depth 1, and their sizes are in points.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treeops.draw.canvas import FONT_SIZE, size_in_points, text_width
from treeops.draw.legends import Legend
from treeops.errors import TreeopsError, import_extra, shown
from treeops.runtime.hints import PassedOn
from treeops.tree.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GAP = 4  # points between the tree, the strips and the names
Coordinates = float | np.ndarray  # of one point, or of many

_MARGIN = 6  # points around a figure
_INCH = 72
# By default a figure fits a journal's page, and is wider only if the tree would get too little.
_WIDTH, _HEIGHT, _LEAST_TREE, _LEAST_HEIGHT = 7 * _INCH, 9 * _INCH, 3.5 * _INCH, 1.5 * _INCH
_LARGEST = 200  # inches; PDF readers take no more
_MOST_NAMED_ROWS, _MOST_NAMED_AROUND = 150, 250  # by default, so that a figure stays near that page
# Points: names shrink to the first before a figure grows, and are left out below the second. Those
# that were asked for go down to the third, which still reads on a screen.
_SMALL_NAME, _LEAST_NAME, _LEAST_ASKED_FOR = 5.5, 4, 1
_TIGHT_ROW, _ROW, _AIRY_ROW, _FEW_ROWS = 1.12, 1.3, 2, 30  # in font sizes; few rows get more air
_STRIP = 1.4  # font sizes
_LEGEND_SHARE, _NAMES_SHARE = 0.5, 0.6  # at most, of the width and of what the legend leaves
_OPENING, _WIDEST_OPENING = 0.05, 0.25  # of a circle, for the strips' titles and the axis


class Contents(NamedTuple):
    """What a frame must have room for."""

    rows: float
    names: Sequence[str]
    folds: Sequence[str]  # their texts, which are written even where names are not
    strips: Sequence[str]  # their titles
    labels: float  # points for the labels of clades
    below: float  # points for the axis
    legend: Legend
    overhang: float = 0  # points by which marks on the nodes may reach past the leaves


class Wishes(NamedTuple):
    size: tuple[float, float] | None  # inches
    font_size: float | None
    tip_names: bool | None

    @property
    def font(self) -> float:
        return self.font_size or FONT_SIZE

    def check(self, ax: "Axes | None") -> None:
        if self.size is not None and ax is not None:
            raise TreeopsError("a size is for a new figure; an axis has its own")
        sides = list(self.size) if isinstance(self.size, tuple | list) else []
        is_size = len(sides) == 2 and all(isinstance(s, Real) and 1 <= s <= _LARGEST for s in sides)
        if self.size is not None and not is_size:
            raise TreeopsError(
                f"a size is a width and a height of 1 to {_LARGEST} inches, not {shown(self.size)}"
            )
        font = self.font_size
        if font is not None and not (isinstance(font, Real) and 1 <= font <= _INCH):
            raise TreeopsError(f"a font size is 1 to {_INCH} points, not {shown(font)}")


class Frame(ABC):
    """`name_size` is 0 if the leaves are not named."""

    points: float  # from the root to depth 1
    row_points: float

    def __init__(self, ax: "Axes | None", contents: Contents, wishes: Wishes) -> None:
        self.rows, self.font, self.strip = contents.rows, wishes.font, _STRIP * wishes.font
        self._contents, self._wishes = contents, wishes
        self._name_width = 1.03 * text_width(contents.names, 10) / 10  # for each point of size
        self._fold_width = text_width(contents.folds, self.font)
        strips = self.strip * len(contents.strips)
        self.names_start = GAP + (strips + GAP / 2 if strips else contents.overhang)
        self.ax = ax if ax is not None else self._new_axis()
        width, height = size_in_points(self.ax)
        legend = contents.legend.width(height)
        if legend > _LEGEND_SHARE * width and ax is not None:
            legend = 0  # it stands beside the user's axis instead
        self._legend_left = width - legend if legend else None
        self.name_size = self._name_size(width - legend, height)
        self.labels_start = self.names_start + self._names_width(self.name_size) + GAP
        self._fit(width, height, legend)

    def _names_width(self, size: float) -> float:
        return max(self._name_width * size, self._fold_width)

    def _titles_width(self) -> float:
        """Of the strips. The legend names a single one."""
        titles = self._contents.strips
        return text_width(titles, self.font) + GAP if len(titles) > 1 else 0

    def _beyond(self, name_size: float) -> float:
        return self.names_start + self._names_width(name_size) + GAP + self._contents.labels

    def _new_axis(self) -> "Axes":
        below, size = self._below() + _MARGIN, self._wishes.size
        if size is None:
            width, height = self._natural_size()
            width, height = width + 2 * _MARGIN, min(height + below + _MARGIN, _LARGEST * _INCH)
        else:
            width, height = size[0] * _INCH, size[1] * _INCH
        self._check_room(height - below - _MARGIN)
        pyplot = import_extra("matplotlib.pyplot", "plot")
        box = (
            _MARGIN / width,
            below / height,
            1 - 2 * _MARGIN / width,
            1 - (below + _MARGIN) / height,
        )
        return pyplot.figure(figsize=(width / _INCH, height / _INCH)).add_axes(box)

    def _check_room(self, points: float) -> None:
        if points < 2 * self.font:
            raise TreeopsError(
                "the picture has no room for the tree beside its text",
                "give a larger size, a smaller font size or fewer colours (--top, top=)",
            )

    def _is_named(self, most: int) -> bool:
        return self.rows <= most if self._wishes.tip_names is None else self._wishes.tip_names

    def _name_size(self, width: float, height: float) -> float:
        wanted = self._wishes.tip_names
        if wanted is False or not self._name_width:
            return 0
        size = min(self.font, self._largest_name(width, height))
        if wanted and size < _LEAST_ASKED_FOR:
            raise TreeopsError(
                f"the picture is too small for {len(self._contents.names):,} names",
                "give a larger size, or fold clades",
            )
        return size if wanted or size >= min(_LEAST_NAME, self.font) else 0

    def draw_legend(self) -> None:
        self._contents.legend.draw(self.ax, self._legend_left)

    def beyond(self, points: float) -> float:
        """The depth that lies so far past the tree."""
        return 1 + points / self.points

    def band(self, inner: float, outer: float, start: float, stop: float) -> Floats:
        """The outline of what lies between two depths and two rows."""
        return np.concatenate([self.along(inner, start, stop), self.along(outer, stop, start)])

    def to_points(self, places: Floats) -> Floats:
        """From the lower left corner of the axis."""
        return (self.ax.transData.transform(places) - self.ax.bbox.p0) * _INCH / self.ax.figure.dpi

    @abstractmethod
    def place(self, depth: Coordinates, row: Coordinates) -> Floats: ...

    @abstractmethod
    def along(self, depth: float, start: float, stop: float) -> Floats:
        """The line at one depth between two rows."""

    @abstractmethod
    def outwards(self, row: float) -> dict[str, object]:
        """How a text is set so that it leads away from the root."""

    @abstractmethod
    def _below(self) -> float: ...

    @abstractmethod
    def _natural_size(self) -> tuple[float, float]: ...

    @abstractmethod
    def _largest_name(self, width: float, height: float) -> float: ...

    @abstractmethod
    def _fit(self, width: float, height: float, legend: float) -> None: ...


class RectangularFrame(Frame):
    """The root is on the left."""

    def _below(self) -> float:
        return self._contents.below

    def _above(self) -> float:
        return GAP + self._titles_width()

    def _natural_size(self) -> tuple[float, float]:
        is_named, legend = self._is_named(_MOST_NAMED_ROWS), self._contents.legend
        row = self.font * (_AIRY_ROW if self.rows <= _FEW_ROWS else _ROW)
        least = _TIGHT_ROW * (self._wishes.font_size or _SMALL_NAME) * is_named
        row = max(least, min(row, _HEIGHT / self.rows))
        height = row * self.rows + self._above() + GAP
        height = max(height, min(legend.height, _HEIGHT), _LEAST_HEIGHT)
        beyond = self._beyond(min(self.font, row / _TIGHT_ROW) * is_named)
        tree = max(_LEAST_TREE, beyond * (1 / _NAMES_SHARE - 1))
        return max(_WIDTH - 2 * _MARGIN, tree + beyond + legend.width(height)), height

    def _largest_name(self, width: float, height: float) -> float:
        by_rows = (height - self._above() - GAP) / self.rows / _TIGHT_ROW
        return min(by_rows, _NAMES_SHARE * width / self._name_width)

    def _fit(self, width: float, height: float, legend: float) -> None:
        before = 1.5 * self.font  # for half of the first tick's text
        self.points = width - legend - before - self._beyond(self.name_size)
        self._check_room(min(self.points, height - self._above() - GAP))
        self.row_points = (height - self._above() - GAP) / self.rows
        top, bottom = self._above() / self.row_points, self.rows + GAP / self.row_points
        xlim = -before / self.points, (width - before) / self.points
        self.ax.set(xlim=xlim, ylim=(bottom - 0.5, -top - 0.5), yticks=[])

    def place(self, depth: Coordinates, row: Coordinates) -> Floats:
        return np.stack(np.broadcast_arrays(depth, row), axis=-1)

    def along(self, depth: float, start: float, stop: float) -> Floats:
        return np.array([(depth, start), (depth, stop)])

    def outwards(self, row: float) -> dict[str, object]:
        return {"ha": "left"}


class CircularFrame(Frame):
    """The root is in the middle."""

    def _below(self) -> float:
        return 0

    def _radius_for(self, name_size: float) -> float:
        """That of the circle on which names of this size start."""
        return self.rows * _TIGHT_ROW * name_size / (2 * math.pi * (1 - _OPENING))

    def _natural_size(self) -> tuple[float, float]:
        size = (self._wishes.font_size or _SMALL_NAME) * self._is_named(_MOST_NAMED_AROUND)
        radius = max(self._radius_for(size), _LEAST_TREE / 2) + self._beyond(size)
        side = min(max(_WIDTH, 2 * radius), _LARGEST * _INCH)
        return side + self._contents.legend.width(side), side

    def _largest_name(self, width: float, height: float) -> float:
        radius = min(width, height) / 2 - GAP - self._contents.labels
        by_rows = radius / (self._radius_for(1) + self._name_width)
        return min(by_rows, _NAMES_SHARE * radius / self._name_width)

    def _fit(self, width: float, height: float, legend: float) -> None:
        self.points = min(width - legend, height) / 2 - self._beyond(self.name_size)
        self._check_room(self.points)
        around = 2 * math.pi * self.points
        self._opening = min(max(_OPENING, self._titles_width() / around), _WIDEST_OPENING)
        self.row_points = (1 - self._opening) * around / self.rows
        self.name_size = min(self.name_size, self.row_points * self.beyond(self.names_start))
        half, up = (width - legend) / 2 / self.points, height / 2 / self.points
        self.ax.set(xlim=(-half, half + legend / self.points), ylim=(-up, up), aspect="equal")
        self.ax.set_axis_off()

    def _angle(self, row: Coordinates) -> Coordinates:
        """Clockwise, from the opening at the top."""
        return math.pi / 2 - 2 * math.pi * (
            self._opening / 2 + (1 - self._opening) * (row + 0.5) / self.rows
        )

    def place(self, depth: Coordinates, row: Coordinates) -> Floats:
        angle = self._angle(row)
        return np.stack([depth * np.cos(angle), depth * np.sin(angle)], axis=-1)

    def along(self, depth: float, start: float, stop: float) -> Floats:
        steps = 2 + int(abs(stop - start) * 180 / self.rows)  # one for every two degrees
        return self.place(depth, np.linspace(start, stop, steps))

    def outwards(self, row: float) -> dict[str, object]:
        degrees = math.degrees(self._angle(row))
        is_left = degrees < -90
        turned = {"rotation": degrees + 180 * is_left, "rotation_mode": "anchor"}
        return {"ha": "right" if is_left else "left", **turned}

    def around(self, row: float) -> dict[str, PassedOn]:
        """How a text is set so that it follows the circle, and is never upside down."""
        degrees = math.degrees(self._angle(row))
        is_low = -180 < degrees < 0
        turned = {"rotation": degrees - 90 + 180 * is_low, "rotation_mode": "anchor"}
        return {"ha": "center", "va": "top" if is_low else "bottom", **turned}
