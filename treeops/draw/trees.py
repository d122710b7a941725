"""One tree, and two trees face to face."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from treeops import arrays
from treeops.arrays import Floats
from treeops.clades import clades_of
from treeops.draft import Draft
from treeops.draw.canvas import COLOURS, INK, LITERAL, axis, size_in_points, write
from treeops.draw.layout import elbows, layout_of, readable
from treeops.draw.untangling import untangle
from treeops.edit.cutting import cut_labels
from treeops.errors import TreeopsError
from treeops.metrics.revenue import labels_of_leaves
from treeops.tree import Tree, check_tree

if TYPE_CHECKING:
    from treeops.metrics.idist.result import IDistance

MAX_LEAVES = 200_000
_MOST_LABELS = 1300  # a taller page than this needs is more than PDF readers take
_PALE = "#c4c4c4"


def _axis_for(ax: Any, width: float, leaves: int) -> tuple[Any, float]:
    """The axis, and the labels' size in points, which is 0 if they would not be readable."""
    if leaves > MAX_LEAVES:
        raise TreeopsError(
            f"a picture takes up to {MAX_LEAVES:,} leaves; 'edit extract' takes a clade"
        )
    row = 0.25 if leaves <= 30 else 0.125
    ax = axis(ax, width, 1.2 + (row * leaves if leaves <= _MOST_LABELS else 12))
    ax.set_ylim(leaves - 0.4, -0.6)
    size = min(10, 0.85 * size_in_points(ax)[1] / leaves)
    return ax, size if size >= 3 else 0


def _label_share(ax: Any, names: Sequence[str], size: float) -> float:
    """The share of the axis's width that the longest label takes."""
    longest = max(len(readable(name)) for name in names)
    return min(0.6, (0.62 * longest + 1) * size / size_in_points(ax)[0])


def _lines(ax: Any, points: Floats, colours: Sequence[str], width: Any) -> None:
    from matplotlib.collections import LineCollection

    ax.add_collection(
        LineCollection(list(points), colors=colours, linewidths=width, capstyle="round")
    )


def _colours_upward(tree: Tree, groups: Sequence[Any], colour: dict[Any, str]) -> list[str]:
    """A node has a group's colour if all its leaves are of that group."""
    changes = np.cumsum([0, *(one != other for one, other in zip(groups, groups[1:]))])
    start, stop = arrays.leaf_spans(tree.parents)
    is_pure = changes[start] == changes[stop - 1]
    return [
        colour[groups[first]] if pure else INK
        for first, pure in zip(start.tolist(), is_pure.tolist())
    ]


def tree(
    tree: Tree,
    ax: Any = None,
    *,
    count: int | None = None,
    height: float | None = None,
    labels: Any = None,
    lengths: bool = True,
    supports: bool = True,
) -> Any:
    """A dendrogram or phylogram.

    It is coloured by the cut at `count` clusters or at `height`, or by `labels`, which maps leaf
    names to labels.
    """
    if labels is not None and (count is not None or height is not None):
        raise TreeopsError("colour by labels or by a cut, not by both")
    groups: list[Any] = [None] * check_tree(tree).n_leaves
    colour: dict[Any, str] = {None: INK}
    if labels is not None or count is not None or height is not None:
        groups = (
            cut_labels(tree, count, height)
            if labels is None
            else labels_of_leaves(tree, labels, None)
        )
        colour = dict(zip(dict.fromkeys(groups), cycle(COLOURS)))
    ax, size = _axis_for(ax, 8, tree.n_leaves)
    x, y, has_lengths = layout_of(tree, lengths)
    span, colours = np.ptp(x) or 1, _colours_upward(tree, groups, colour)
    is_dendrogram = np.ptp(x[list(tree.leaves)]) < 1e-4 * span
    if is_dendrogram:  # its axis then gives merge heights
        x, span = x.max() - x, -span
    _lines(ax, elbows(tree, x, y), colours[1:], 1.1 if size else 0.4)
    leaves = set(tree.leaves)
    for node, values in enumerate(tree.nodes if size else ()):
        if node in leaves:
            write(
                ax,
                x[node] + 0.008 * span,
                y[node],
                values.name or "",
                size=size,
                color=colours[node],
            )
        elif supports and (values.support is not None or values.name):
            note = values.name if values.support is None else f"{values.support:.3g}"
            write(
                ax,
                x[node] - 0.004 * span,
                y[node],
                note or "",
                size=0.8 * size,
                color="#666666",
                ha="right",
                va="bottom",
            )
    left = x.max() if is_dendrogram else x.min()
    ax.set_xlim(
        left - 0.02 * span, left + 1.01 * span / (1 - _label_share(ax, tree.leaf_names, size))
    )
    ax.set_yticks([])
    ax.set_xticks([tick for tick in ax.get_xticks() if has_lengths and x.min() <= tick <= x.max()])
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.spines["bottom"].set(visible=has_lengths, bounds=(x.min(), x.max()))
    ax.set_xlabel(("height" if is_dendrogram else "distance from the root") * has_lengths)
    if labels is not None and len(colour) <= 30:
        _legend(ax, colour)
    return ax


def _legend(ax: Any, colour: dict[Any, str]) -> None:
    from matplotlib.lines import Line2D

    keys = [Line2D([], [], color=own, linewidth=3) for own in colour.values()]
    legend = ax.legend(
        keys, ["label"] * len(keys), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    for text, label in zip(legend.get_texts(), colour):
        text.set(text=readable(str(label)), **LITERAL)


def _region_tops(tree: Tree, keys: list[int], shared: set[int]) -> list[int]:
    """For each node, the key of the top of the differing region that its branch lies in, or -1."""
    parents, top = tree.parents.tolist(), list(keys)
    for node in range(1, len(keys)):
        if keys[node] not in shared:
            top[node] = top[parents[node]]
    differing = {top[node] for node, key in enumerate(keys) if key not in shared}
    return [-1, *(top[parent] if top[parent] in differing else -1 for parent in parents[1:])]


def _hung(tree: Tree) -> Tree:
    draft = Draft(tree)
    draft.hang_from(min(tree.leaf_names))
    return draft.finish(rooted=False)


def tanglegram(
    first: Tree,
    second: Tree,
    ax: Any = None,
    *,
    distance: "IDistance | None" = None,
    names: tuple[str, str] = ("", ""),
    lengths: bool = False,
) -> Any:
    """Two trees face to face, untangled, with each differing region in one colour on both sides.

    `distance` is their `idist`, if you have it or need its options; its trees are then drawn.
    Unrooted trees are hung from the same leaf.
    """
    if distance is None:
        from treeops.metrics.idist.comparing import idist

        distance = idist(first, second)
    pair = distance.start, distance.target
    ax, size = _axis_for(ax, 11, distance.start.n_leaves)
    pair = untangle(*(pair if distance.rooted else map(_hung, pair)))
    keys = [clades_of(one, rooted=True).keys for one in pair]
    tops = [_region_tops(one, own, set(keys[0]) & set(keys[1])) for one, own in zip(pair, keys)]
    colour = dict(zip(dict.fromkeys(top for top in tops[0] if top >= 0), cycle(COLOURS)))
    inner = 0.41  # where the lines between the trees begin
    reach = max(0.1, inner - _label_share(ax, pair[0].leaf_names, size))
    for side, one in enumerate(pair):
        x, y, _ = layout_of(one, lengths)
        x = (x - x.min()) * reach / (np.ptp(x) or 1)
        colours = [colour.get(top, _PALE) for top in tops[side][1:]]
        _lines(ax, elbows(one, abs(side - x), y), colours, 1.4 if size else 0.5)
        for row, name in enumerate(one.leaf_names if size else ()):
            write(
                ax,
                abs(side - reach - 0.005),
                row,
                name,
                size=size,
                color=INK,
                ha=("left", "right")[side],
            )
        ax.set_title(readable(names[side]), loc=("left", "right")[side], size=10, **LITERAL)
    place = {name: row for row, name in enumerate(pair[1].leaf_names)}
    links = [
        ((inner, row), (1 - inner, place[name])) for row, name in enumerate(pair[0].leaf_names)
    ]
    colours = [colour.get(tops[0][leaf], _PALE) for leaf in pair[0].leaves]
    _lines(ax, np.array(links), colours, 0.7 if size else 0.3)
    ax.set_xlim(-0.01, 1.01)
    ax.set_title(str(distance), size=11, pad=18 if any(names) else 6)
    ax.set_axis_off()
    return ax
