"""What tells a tree's lengths: a scale bar, or an axis of distances, ages or dates."""

from typing import NamedTuple

import numpy as np

from treeops.draw.canvas import LITERAL, Ink, lines, text_width, write
from treeops.draw.columns import ColumnSource
from treeops.draw.frames import CircularFrame, Frame
from treeops.draw.layout import Layout, is_level
from treeops.draw.palettes import FAINT, INK
from treeops.draw.ticks import date_ticks, number_ticks, round_below
from treeops.draw.times import present_of, year_of_root
from treeops.errors import TreeopsError, check_choice
from treeops.tree import Tree
from treeops.tree.ages import interval_key, time_a_length

AXES = "scale", "distance", "height", "age", "date", "none"
_GRID = "#e6e6e6"
_BAR_SHARE = 1 / 5  # of the tree's depth, at most
_ROOM = {"none": 0, "scale": 2.2, "date": 2.2}  # in font sizes, below the tree
_ROOM_WITH_TITLE = 3.8


class Ruler(NamedTuple):
    """A distance x from the root reads as `origin + sign * x`."""

    kind: str
    title: str = ""
    origin: float = 0
    sign: float = 1

    @property
    def room(self) -> float:
        return _ROOM.get(self.kind, _ROOM_WITH_TITLE)


def ruler_of(
    tree: Tree,
    layout: Layout,
    axis: str | None,
    last_date: object,
    columns: ColumnSource,
    circular: bool,
) -> Ruler:
    x = layout.x
    if axis is not None:
        check_choice("the axis", axis, AXES)
    if last_date is not None and axis not in (None, "date"):
        raise TreeopsError("the date of the latest leaf goes with an axis of dates")
    axis = "date" if last_date is not None else axis
    if not layout.has_lengths:
        if axis not in (None, "none"):
            raise TreeopsError("an axis needs a tree that is drawn to scale, with branch lengths")
        return Ruler("none")
    is_dendrogram = is_level(tree, x)
    if axis is None and interval_key(tree):
        axis = "age"
    elif axis is None:
        axis = "height" if is_dendrogram and not circular else "scale"
    if axis == "date":
        return Ruler(axis, "", year_of_root(tree, x, last_date, columns))
    if axis == "age":
        title = "time before present" if is_dendrogram else "time before the latest sample"
        unit = time_a_length(tree)
        return Ruler(axis, title, present_of(tree, x) * unit, -unit)
    if axis == "height":
        return Ruler(axis, "height", float(x.max()), -1)
    return Ruler(axis, "distance from the root" * (axis == "distance"))


def draw_ruler(frame: Frame, ruler: Ruler, low: float, span: float, has_grid: bool) -> list[Ink]:
    """The frame's depths from 0 to 1 are the distances from `low` to `low + span`.

    Times and circles have grid lines if `has_grid` allows. Returns what it wrote within the tree.
    """
    ax, font = frame.ax, frame.font
    ax.set_xticks([])
    ax.spines[:].set_visible(False)
    if ruler.kind == "scale":
        _draw_scale_bar(frame, span, ruler.title)
    if ruler.kind in ("scale", "none"):
        return []
    first, last = sorted(ruler.origin + ruler.sign * x for x in (low, low + span))
    marks = (date_ticks if ruler.kind == "date" else number_ticks)(first, last, frame.points / font)
    ticks = {((at - ruler.origin) / ruler.sign - low) / span: text for at, text in marks.items()}
    if has_grid and (ruler.kind in ("age", "date") or isinstance(frame, CircularFrame)):
        grid = (frame.along(depth, -0.5, frame.rows - 0.5) for depth in ticks)
        lines(ax, grid, [_GRID], 0.5, zorder=0.6)
    if isinstance(frame, CircularFrame):
        ticks = {depth: text for depth, text in ticks.items() if depth * frame.points > font}
        for depth, text in ticks.items():
            write(ax, 0, depth, text, size=0.8 * font, color=FAINT, ha="center")
        half = text_width(ticks.values(), 0.8 * font) / 2 / frame.points
        texts = [np.array([(-half, depth), (half, depth)]) for depth in ticks]
        write(ax, 0, 0, ruler.title, size=font, color=FAINT, va="bottom", transform=ax.transAxes)
        return [(texts, font)]
    ax.set_xticks([*ticks], [*ticks.values()])
    ax.tick_params(axis="x", labelsize=font, length=3, width=0.6, pad=2)
    ax.spines["bottom"].set(visible=True, bounds=(0, 1), linewidth=0.6)
    left, right = ax.get_xlim()
    middle = (0.5 - left) / (right - left)
    ax.set_xlabel(ruler.title, size=font, labelpad=3, x=middle, **LITERAL)
    return []


def _draw_scale_bar(frame: Frame, span: float, unit: str) -> None:
    """At the lower left: in a circle's corner, or below the rows."""
    from matplotlib.transforms import ScaledTranslation

    ax, font, length = frame.ax, frame.font, round_below(span * _BAR_SHARE)
    up = font * (0.8 if isinstance(frame, CircularFrame) else -1.2)
    shift = ScaledTranslation(0, up / 72, ax.figure.dpi_scale_trans)
    style = {"transform": ax.get_xaxis_transform() + shift, "clip_on": False}
    start = ax.get_xlim()[0] + font / frame.points if isinstance(frame, CircularFrame) else 0
    stop = start + length / span
    lines(ax, [np.array([(start, 0), (stop, 0)])], [INK], 1, capstyle="butt", **style)
    write(
        ax, stop + 4 / frame.points, 0, f"{length:g} {unit}".strip(), size=font, color=INK, **style
    )
