"""A picture of one tree."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from treeops.draw.canvas import (
    COLOURS,
    FAINT,
    PALE,
    check_size,
    lines,
    size_in_points,
    text_width,
    write,
)
from treeops.draw.frames import STRIP, Circle, Frame, Rows
from treeops.draw.grouping import colours_upward, labels_for
from treeops.draw.layout import is_level, layout_of
from treeops.draw.looks import legend
from treeops.draw.strips import draw_strips, looks_of_columns
from treeops.errors import TreeopsError
from treeops.query.cutting import cut_labels
from treeops.tree import Tree
from treeops.tree.arrays import Floats
from treeops.tree.checks import check_tree

_SUPPORT_WITHOUT_NAMES = 6, 0.02  # their size, and the least share of the leaves that gets one
_CELL = 2  # points; texts claim the cells of a grid, so that none overprints another


def tree(
    tree: Tree,
    ax: Any = None,
    *,
    count: int | None = None,
    height: float | None = None,
    labels: Any = None,
    strips: Mapping[str, Any] | None = None,
    lengths: bool = True,
    supports: bool = True,
    circular: bool = False,
) -> Any:
    """A dendrogram or phylogram.

    It is coloured by the cut at `count` clusters or at `height`, or by `labels`, which maps leaf
    names to labels. `strips` maps titles to such labels, and draws each beside the leaves, with a
    gradient for numbers; without `labels` or a cut, the first also colours the branches. A support
    that would overprint another is left out, the larger clade's staying.
    """
    is_cut = count is not None or height is not None
    if labels is not None and is_cut:
        raise TreeopsError("colour by labels or by a cut, not by both")
    check_size(check_tree(tree).n_leaves)
    given = ({} if labels is None else {"": labels}) | dict(strips or {})
    columns = {str(title): labels_for(tree, own, str(title)) for title, own in given.items()}
    looks = looks_of_columns(columns)
    if is_cut:
        groups: list[Any] = cut_labels(tree, count, height)
        colour = dict(zip(dict.fromkeys(groups), cycle(COLOURS)))
    else:
        title, groups = next(iter(columns.items()), ("", [None] * tree.n_leaves))
        colour = {label: look.colour for label, look in looks.get(title, {}).items()}
    colours = colours_upward(tree, groups, colour)

    frame = (Circle if circular else Rows)(ax, tree.leaf_names, len(columns))
    x, y, has_lengths = layout_of(tree, lengths)
    span = float(np.ptp(x)) or 1
    depth = (x - x.min()) / span
    branches = (
        np.vstack([frame.along(depth[above], y[above], y[node]), frame.place(depth[node], y[node])])
        for node, above in enumerate(tree.parents.tolist()[1:], 1)
    )
    lines(frame.ax, branches, colours[1:], 1.1 if frame.row_points > 7 else 0.5)
    draw_strips(frame, columns, looks)
    if frame.size:
        _write_names(frame, tree, depth, y, colours, len(columns))
    if supports:
        _write_supports(frame, tree, depth, y)
    is_dendrogram = is_level(tree, x)
    if not circular:
        _draw_axis(frame.ax, x, has_lengths, is_dendrogram)
    if has_lengths and (circular or not is_dendrogram):
        _draw_scale_bar(frame.ax, span, circular)
    if looks:
        legend(frame.ax, list(looks.items()), patterned=True)
    return frame.ax


def _write_names(
    frame: Frame, tree: Tree, depth: Floats, y: Floats, colours: list[str], strips: int
) -> None:
    """At their leaves; or in one line, with a leader to each, if strips or a circle need that."""
    leaves, is_lined_up = list(tree.leaves), strips or isinstance(frame, Circle)
    if is_lined_up:
        leaders = (frame.place(np.array([depth[leaf], 1]), y[leaf]) for leaf in leaves)
        lines(frame.ax, leaders, [PALE], 0.25)
    for leaf, name in zip(leaves, tree.leaf_names):
        start = (1 if is_lined_up else depth[leaf]) + (4 + STRIP * strips) / frame.points
        at, style = frame.place(start, y[leaf]), frame.outwards(y[leaf])
        write(frame.ax, at[0], at[1], name, size=frame.size, color=colours[leaf], **style)


def _write_supports(frame: Frame, tree: Tree, depth: Floats, y: Floats) -> None:
    ax, sizes = frame.ax, tree.leaf_counts
    size, least = (0.8 * frame.size, 0.0) if frame.size else _SUPPORT_WITHOUT_NAMES
    ax.apply_aspect()
    places = frame.place(depth, y)
    points = ax.transData.transform(places) * 72 / ax.figure.dpi
    taken: set[tuple[int, int]] = set()
    left_out = 0
    for node in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1)].tolist():
        own = tree.nodes[node]
        text = own.name if own.support is None else f"{own.support:.3g}"
        if not text:
            continue
        right, bottom = points[node].tolist()
        across = range(
            int((right - text_width([text], size) + size) / _CELL), int(right / _CELL) + 1
        )
        cells = {
            (i, j)
            for i in across
            for j in range(int(bottom / _CELL), int((bottom + size) / _CELL) + 1)
        }
        if cells & taken or sizes[node] < least * tree.n_leaves:
            left_out += 1
            continue
        taken |= cells
        at = places[node, 0] - 1 / frame.points, places[node, 1]
        write(ax, *at, text, size=size, color=FAINT, ha="right", va="bottom")
    if left_out:
        below = -(40 if isinstance(frame, Rows) else 4) / size_in_points(ax)[1]
        text = f"{left_out:,} of the supports and inner names had no room"
        write(ax, 1, below, text, size=7, color=FAINT, ha="right", transform=ax.transAxes)


def scale_ticks(low: float, high: float, most: int) -> list[float]:
    from matplotlib.ticker import MaxNLocator

    ticks = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [tick for tick in np.asarray(ticks).tolist() if low <= tick <= high]


def _draw_axis(ax: Any, x: Floats, has_lengths: bool, is_dendrogram: bool) -> None:
    span = float(np.ptp(x)) or 1
    ticks = scale_ticks(0, span, 8) if is_dendrogram else scale_ticks(x.min(), x.max(), 8)
    places = [1 - t / span if is_dendrogram else (t - x.min()) / span for t in ticks]
    ax.set_xticks(places * has_lengths, [f"{tick:g}" for tick in ticks] * has_lengths)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.spines["bottom"].set(visible=has_lengths, bounds=(0, 1))
    title = ("height" if is_dendrogram else "distance from the root") * has_lengths
    ax.set_xlabel(title, x=0.52 / (ax.get_xlim()[1] + 0.02))


def _draw_scale_bar(ax: Any, span: float, circular: bool) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    unit = 10 ** math.floor(math.log10(span / 4))
    length = max(step * unit for step in (1, 2, 5) if step * unit <= span / 4 * (1 + 1e-9))
    bar = AnchoredSizeBar(
        ax.transData,
        length / span,
        f"{length:g}",
        "lower left",
        label_top=True,
        frameon=False,
        fontproperties={"size": 8},
        bbox_to_anchor=(0, 0) if circular else (0.4, 1),
        bbox_transform=ax.transAxes,
    )
    ax.add_artist(bar).set_clip_on(False)
