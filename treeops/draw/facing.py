"""Two trees face to face."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from treeops.draw import canvas
from treeops.draw.colouring import asks_for_a_cut, colours_upward, scales_of
from treeops.draw.columns import ColumnSource, pure_labels
from treeops.draw.folding import Folded, folded
from treeops.draw.layout import elbows, is_level, layout_of, readable
from treeops.draw.legends import Legend
from treeops.draw.pairing import as_drawn, regions_by_branch
from treeops.draw.palettes import COLOURS, FAINT, INK, PALE
from treeops.draw.ticks import number_ticks
from treeops.errors import TreeopsError, counted
from treeops.metrics.explaining.movers import movers
from treeops.metrics.forests.result import SubtreeDistance
from treeops.metrics.idist.comparing import idist
from treeops.metrics.idist.result import IDistance
from treeops.query.cutting import cut_labels, labels_by_count
from treeops.runtime.hints import LeafValues
from treeops.tree import Tree, arrays
from treeops.tree.checks import columns_of
from treeops.tree.clades import clades_of
from treeops.tree.node import Node

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_ROWS_WANTED, _MOST_ROWS = 110, 170  # with names, on a page of at most _TALLEST inches
_TALLEST = 14
_LEAST_ROW = 7  # points, for a name that is easy to read
_LINKS_START = 0.41  # of the width; they end as far from the other side
_NAME_GAPS = 10  # points, before and after a name together
_MOVERS, _LEAST_SAVED = 5, 3
_CLUSTERS_BY_DEFAULT = 12  # colour a picture without names that is nearly all one region
_MOVER, _FADED = "#000000", "#ededed"
_THIN = 0.5  # points; among links as thin as this, only those that cross the rest keep a colour

_Colours = list[list[str]]  # for either tree, each node's


def tanglegram(
    first: Tree,
    second: Tree,
    ax: "Axes | None" = None,
    *,
    distance: "IDistance | SubtreeDistance | None" = None,
    names: tuple[str, str] = ("", ""),
    lengths: bool = False,
    count: int | None = None,
    height: float | None = None,
    min_size: int | str | None = None,
    labels: "LeafValues | None" = None,
    table: object = None,
    palette: object = None,
    top: int | None = None,
) -> "Axes":
    """Draw two trees face to face, untangled, with each differing region in one colour.

    Where the leaves do not fit, clades that both trees have are folded. The subtrees that move
    most have black links.

    Args:
        first: the tree on the left.
        second: the tree on the right.
        ax: a matplotlib axis; by default that of a new figure.
        distance: their `idist`, if you have it or need its options; its trees are then drawn.
            With that of `spr` or `tbr`, each subtree that moves has one colour in both trees.
        names: the titles of the two trees.
        lengths: draw them to scale, with axes.
        count, height, min_size: colour each by its own cut instead, as in `tree`.
        labels, table, palette, top: or colour both by the leaves' values, as in `tree`.

    Returns:
        The axis.

    Raises:
        TreeopsError: if the trees cannot be compared or lack what an option needs, or matplotlib
            is not installed.

    >>> tanglegram(Tree.from_newick("((a,b),c);"), Tree.from_newick("((a,c),b);")).get_title()
    '1 interchange, exact, rooted'
    """
    is_cut = asks_for_a_cut(count, height, min_size)
    if is_cut and labels is not None:
        raise TreeopsError("a tanglegram is coloured by labels or by a cut, not by both")
    distance = distance or idist(first, second)
    canvas.check_size(distance.start.n_leaves)
    pair = as_drawn(distance)
    groups: list[Any] = [None] * pair[0].n_leaves
    columns = ColumnSource(pair[0], table).chosen(labels, None)
    scales = scales_of(columns, palette, top)
    if is_cut:
        groups = cut_labels(pair[0], count, height, min_size=min_size)
    elif columns:
        groups = columns[0].of_leaves(pair[0])
    elif not isinstance(distance, IDistance):
        block_of = {leaf: str(k) for k, block in enumerate(distance.forest) for leaf in block}
        groups = [*map(block_of.get, pair[0].leaf_names)]
    room = _ROWS_WANTED if ax is None else int(canvas.size_in_points(ax)[1] / _LEAST_ROW)
    sides = folded(*pair, room, [label is None for label in pure_labels(pair[0], groups)])
    rows = sides[0].tree.n_leaves
    ax, size = _axis_for(ax, rows, is_named=rows <= max(room, _MOST_ROWS))

    remarks = ["colours: each tree's own top clusters"]
    if labels is not None:
        colours = _by_labels(pair, groups, scales[0].colours)
        Legend(scales).draw(ax)
        remarks = []
    elif is_cut:
        colours = _by_cuts(groups, cut_labels(pair[1], count, height, min_size=min_size), pair)
    elif not isinstance(distance, IDistance):
        shades = {str(k + 1): COLOURS[k % len(COLOURS)] for k in range(len(distance.forest))}
        colours = _by_labels(pair, groups, shades | {"0": PALE})
        colours = [[colour.replace(INK, PALE) for colour in side] for side in colours]
        remarks = ["colours: the subtrees that move, in one smallest set"] * bool(distance.upper)
    elif not size and any(2 * len(region.leaves) > rows for region in distance.regions):
        # Without lengths the largest clusters are split first, and outliers take no colours.
        bare = [tree.replace(nodes=[Node(node.name) for node in tree.nodes]) for tree in pair]
        one, other = (labels_by_count(tree, _CLUSTERS_BY_DEFAULT).tolist() for tree in bare)
        colours = _by_cuts(one, other, bare)
    else:
        colours = _by_regions(pair, distance)
        remarks = ["colours: regions that differ"] * bool(distance.regions)
    if rows < len(groups):
        remarks.append(f"{len(groups):,} leaves in {rows:,} rows: +N marks a clade that both have")
    costliest = movers(distance) if isinstance(distance, IDistance) else ()
    moving = [set(mover.leaves) for mover in costliest if mover.moves >= _LEAST_SAVED][:_MOVERS]
    remarks += [f"black: the {counted(len(moving), 'subtree')} moved most"] * bool(moving)

    texts, moved = _row_names(pair[0], sides[0], moving, of_all=bool(size))
    widest = canvas.text_width(texts.values(), size or _LEAST_ROW, "bold" if moved else "normal")
    reach = max(0.1, _LINKS_START - (widest + _NAME_GAPS) / canvas.size_in_points(ax)[0])
    width = 1.4 if size > 7 else 0.8 if size else 0.45
    for side, fold in enumerate(sides):
        _draw_tree(ax, side, pair[side], fold, colours[side], reach, lengths, width)
        _write_names(ax, side, fold, texts, moved, reach, size)
        if names[side]:
            corner = {"ha": ("left", "right")[side], "va": "bottom", "transform": ax.transAxes}
            canvas.write(ax, side, 1.003, names[side], size=10, **corner)
    _draw_links(ax, sides, colours[0], moved, 0.7 if size else 0.3)
    ax.set_title(str(distance), size=11, pad=22 if any(names) else 6)
    below = -(45 if lengths else 12) / canvas.size_in_points(ax)[1]
    ax.text(
        0.5, below, "; ".join(remarks), size=8, color=FAINT, ha="center", transform=ax.transAxes
    )
    return ax


def _axis_for(ax: "Axes | None", rows: int, is_named: bool) -> tuple["Axes", float]:
    """The axis, and the size of the names, which is 0 if there is no room for them."""
    ax = canvas.axis(ax, 11, min(_TALLEST, 1.2 + rows * (0.25 if rows <= 30 else 0.125)))
    ax.set(xlim=(-0.01, 1.01), ylim=(rows - 0.4, -0.6))
    ax.set_axis_off()
    size = min(10, 0.85 * canvas.size_in_points(ax)[1] / rows)
    return ax, size if is_named and size >= canvas.SMALLEST_TEXT else 0


def _row_names(
    whole: Tree, fold: Folded, moving: list[set[str]], of_all: bool
) -> tuple[dict[str, str], set[str]]:
    """The text of all rows, or of each mover's largest; and the rows that lie within a mover."""
    leaves, (start, stop) = whole.leaf_names, columns_of(whole).leaf_spans
    held = {row: leaves[start[int(row)] : stop[int(row)]] for row in fold.tree.leaf_names}
    moved = [[row for row in held if mover.issuperset(held[row])] for mover in moving]
    named = (
        held if of_all else [max(rows, key=lambda row: len(held[row])) for rows in moved if rows]
    )
    texts = {row: readable(min(held[row]), 40) for row in named}
    texts |= {row: f"{texts[row]} +{len(held[row]) - 1:,}" for row in named if len(held[row]) > 1}
    return texts, {row for rows in moved for row in rows}


def _write_names(
    ax: "Axes",
    side: int,
    fold: Folded,
    texts: dict[str, str],
    moved: set[str],
    reach: float,
    size: float,
) -> None:
    """With a `size` of 0 there are few names, and one that would overprint is set lower."""
    apart = 1 if size else _LEAST_ROW * fold.tree.n_leaves / canvas.size_in_points(ax)[1]
    y = -np.inf
    for place, row in enumerate(fold.tree.leaf_names):
        if row in texts:
            y = max(place, y + apart)
            style = {"ha": ("left", "right")[side], "weight": "bold" if row in moved else "normal"}
            canvas.write(
                ax,
                abs(side - reach - 0.005),
                y,
                texts[row],
                size=size or _LEAST_ROW - 1,
                color=INK,
                **style,
            )


def _by_regions(pair: Sequence[Tree], distance: "IDistance") -> _Colours:
    region = regions_by_branch(distance)
    keys = (clades_of(tree, distance.rooted).keys for tree in pair)
    return [
        [COLOURS[region[k] % len(COLOURS)] if k in region else PALE for k in side_keys]
        for side_keys in keys
    ]


def _by_labels(
    pair: Sequence[Tree], groups: Sequence[object], colour: Mapping[str, str]
) -> _Colours:
    label = dict(zip(pair[0].leaf_names, groups))
    return [colours_upward(tree, [*map(label.get, tree.leaf_names)], colour) for tree in pair]


def _by_cuts(one: list[int], other: list[int], pair: Sequence[Tree]) -> _Colours:
    """A cluster of the second tree takes the colour of the one it overlaps most, if free."""
    cluster_of = dict(zip(pair[0].leaf_names, one))
    match: dict[int, int] = {}
    taken: set[int] = set()
    for (left, right), _ in Counter(
        zip(map(cluster_of.__getitem__, pair[1].leaf_names), other)
    ).most_common():
        if right not in match and left not in taken:
            match[right] = left
            taken.add(left)
    for right in sorted(set(other) - match.keys()):
        match[right] = max(one) + len(match) - len(taken) + 1
    colour = {label: COLOURS[(label - 1) % len(COLOURS)] for label in (*one, *match.values())}
    return [
        colours_upward(pair[0], one, colour),
        colours_upward(pair[1], [*map(match.get, other)], colour),
    ]


def _draw_tree(
    ax: "Axes",
    side: int,
    whole: Tree,
    fold: Folded,
    colours: list[str],
    reach: float,
    lengths: bool,
    width: float,
) -> None:
    x, y, _ = layout_of(fold.tree, use_lengths=False)
    depths, _, has_lengths = layout_of(whole, lengths)
    if lengths and not has_lengths:
        raise TreeopsError("a tree has no branch lengths, so it cannot be drawn to scale")
    low, span = (depths.min(), np.ptp(depths)) if lengths else (0, np.ptp(x) or 1)
    x = ((depths[fold.nodes] if lengths else x) - low) * reach / span
    points = list(elbows(fold.tree, abs(side - x), y))
    shades = [colours[node] for node in fold.nodes[1:]]
    if lengths:  # a folded clade is a wedge out to its farthest leaf
        farthest = depths + arrays.longest_paths_down(whole.parents, depths - depths[whole.parents])
        for leaf in fold.tree.leaves:
            if (end := (farthest[fold.nodes[leaf]] - low) * reach / span) > x[leaf] + 1e-9:
                corners = (end, y[leaf] - 0.3), (x[leaf], y[leaf]), (end, y[leaf] + 0.3)
                points.append(np.array([(abs(side - a), b) for a, b in (*corners, corners[0])]))
                shades.append(colours[fold.nodes[leaf]])
        _draw_heights(ax, side, reach, float(low), float(span), is_level(whole, depths))
    canvas.lines(ax, points, shades, width)


def _draw_heights(
    ax: "Axes", side: int, reach: float, low: float, span: float, is_dendrogram: bool
) -> None:
    left = (0.01 + side * (1 - reach)) / 1.02
    below = ax.inset_axes((left, -4 / canvas.size_in_points(ax)[1], reach / 1.02, 0), yticks=[])
    ends = (span, 0) if is_dendrogram else (low, low + span)
    ticks = number_ticks(min(ends), max(ends), reach * canvas.size_in_points(ax)[0] / _LEAST_ROW)
    below.set_xticks([*ticks], [*ticks.values()])
    below.set_xlim(ends[::-1] if side else ends)
    below.set_xlabel("height" if is_dendrogram else "distance from the root", size=8)
    below.tick_params(labelsize=7)
    below.spines[["left", "right", "top"]].set_visible(False)


def _in_one_order(left: Iterable[str], right: Mapping[str, int]) -> set[str]:
    """The most rows whose links do not cross: a longest increasing subsequence."""
    ends: list[str] = []  # of the best such run of each length
    before: dict[str, list[str]] = {}
    for row in left:
        length = bisect(ends, right[row], key=right.__getitem__)
        before[row], ends[length : length + 1] = ends[length - 1 : length], [row]
    run = ends[-1:]
    for row in run:
        run += before[row]
    return set(run)


def _draw_links(
    ax: "Axes", sides: Sequence[Folded], colours: list[str], moved: set[str], width: float
) -> None:
    left, right = ({row: place for place, row in enumerate(fold.tree.leaf_names)} for fold in sides)
    faded = _in_one_order(left, right) - moved if width < _THIN else set()
    rows = sorted(left, key=lambda row: (row in moved, row not in faded))  # the last lie on top
    links = np.array([((_LINKS_START, left[row]), (1 - _LINKS_START, right[row])) for row in rows])
    shades = [_MOVER if row in moved else colours[int(row)].replace(INK, PALE) for row in rows]
    shades = [_FADED if row in faded else shade for row, shade in zip(rows, shades)]
    canvas.lines(ax, links, shades, [1.2 if row in moved else width for row in rows])
