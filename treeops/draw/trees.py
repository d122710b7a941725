"""A picture of one tree."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from treeops.draw import colouring
from treeops.draw.canvas import LITERAL, Ink, check_size, lines, write
from treeops.draw.clades import PickedClades
from treeops.draw.columns import Column, ColumnSource, at_leaves
from treeops.draw.frames import GAP, CircularFrame, Contents, Frame, RectangularFrame, Wishes
from treeops.draw.layout import layout_of, readable
from treeops.draw.legends import Entry, Legend
from treeops.draw.palettes import INK
from treeops.draw.rulers import draw_ruler, ruler_of
from treeops.draw.strips import draw_strips
from treeops.draw.supports import LARGEST_PIE, Supports
from treeops.draw.times import intervals_of
from treeops.errors import TreeopsError, check_choice
from treeops.query.cutting import cut_labels
from treeops.runtime.effects import had_effect, took_effect
from treeops.runtime.hints import LeafValues, PassedOn
from treeops.tree import Tree
from treeops.tree.ages import interval_key
from treeops.tree.arrays import Floats, Mask
from treeops.tree.checks import check_tree, columns_of
from treeops.tree.clades import Leaves
from treeops.tree.names import name_list
from treeops.tree.supports import Threshold

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PARTS = "branches", "tips", "strips"
_HPD_BLUE, _HPD_GREY = "#3b6fd455", "#77777744"  # grey beside coloured branches
_LEADER = "#d5d5d5"
_WIDE_LETTER = 0.7  # font sizes; supports keep clear of a name that is written in such
_LEAST_ROW_FOR_DOTS = 1.5  # points; dots on thinner rows hide the branches, and strips tell more


def tree(
    tree: Tree,
    ax: "Axes | None" = None,
    *,
    count: int | None = None,
    height: float | None = None,
    min_size: int | str | None = None,
    labels: "LeafValues | None" = None,
    strips: Mapping[str, Any] | Iterable[str] | None = None,
    table: Any = None,
    palette: Any = None,
    top: int | None = None,
    colour_on: str | Iterable[str] = PARTS,
    lengths: bool = True,
    axis: str | None = None,
    last_date: object = None,
    hpd: bool = True,
    supports: bool = True,
    min_support: Threshold | None = None,
    support_style: str = "numbers",
    highlight: "Leaves | Iterable[Leaves]" = (),
    clade_labels: "Mapping[str, Leaves] | Iterable[tuple[str, Leaves]] | None" = None,
    fold: "Leaves | Iterable[Leaves]" = (),
    circular: bool = False,
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
    tip_names: bool | None = None,
    italic: bool = False,
    title: str = "",
    unit: str = "",
) -> "Axes":
    """Draw a dendrogram, a phylogram or a time tree.

    A *column* is one of `table`, or else an annotation of the tree. A *clade* is a node's number
    or name, or a list of leaves, which stands for all under their MRCA.

    Args:
        tree: the tree to draw.
        ax: a matplotlib axis, which then holds the legend too; by default that of a new figure.
        count: colour the branches by a cut into this many clusters.
        height: or by a cut at this height.
        min_size: with `count`, as for `cut`.
        labels: or by a column's name, or a mapping of leaf names to labels. An annotation of
            inner nodes, such as an ancestral state, colours the branches above them. Beside a
            cut, the labels stand in a strip.
        strips: columns to draw beside the leaves, or a mapping of titles to what `labels` takes.
            Without `labels` or a cut, the first also colours the branches and the tips.
        table: the leaves' metadata, as for `edit.annotate`. A column TITLE__colour colours TITLE.
        palette: a matplotlib colormap's name or a list of colours, for the first column; a mapping
            of values to colours; or a mapping of columns to any of those.
        top: colour so many of a column's most frequent values, and group the rest as "other"; by
            default as many as the palette has colours, and 20 of TITLE__colour.
        colour_on: what the first column colours, of "branches", "tips" and "strips".
        lengths: False draws a cladogram.
        axis: "scale" for a scale bar, "distance" from the root, "height", "age" for the time
            before present, "date" or "none". Dates need lengths in years. They come from
            `last_date`, a column of dates, or the ends of the leaves' names.
        last_date: that of the latest leaf, such as "2020-03-01" or 2020.16, for an axis of dates.
        hpd: draw the 95% HPD intervals of the nodes' ages, if the tree has them.
        supports: show the supports, and the names of inner nodes that have none.
        min_support: show only supports from this threshold, which may be "80/95".
        support_style: "numbers", "dots", or "pies" of gCF, gDF1, gDF2 and gDFP or of q1 to q3.
        highlight: a list of clades to shade.
        clade_labels: a mapping of texts to clades, or pairs of both. It names a folded clade.
        fold: a list of clades to draw as wedges.
        circular: draw the tree around its root.
        size: the width and the height of a new figure, in inches.
        font_size: in points; 8 by default. Names shrink where the rows need it.
        tip_names: whether the leaves are named; by default if that is readable on a page.
        italic: set the leaves' names in italics, with blanks for underscores.
        title, unit: a line above the figure, and the unit of its axis or scale bar.

    Returns:
        The axis.

    Raises:
        TreeopsError: if a column, a colour or a clade is unknown, the tree lacks what an option
            needs, or matplotlib is not installed.

    >>> own = Tree.from_newick("((a[&host=bat]:1,b[&host=bat]:2)[&host=bat]:1,c[&host=cow]:2);")
    >>> ax = tree(own, labels="host", highlight=[["a", "b"]], last_date=2021, size=(4, 2))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['host', 'bat', 'cow']
    >>> [text.get_text() for text in ax.get_xticklabels()]
    ['2018', '2019', '2020', '2021']
    """
    check_size(check_tree(tree).n_leaves)
    wishes, source = Wishes(size, font_size, tip_names), ColumnSource(tree, table)
    wishes.check(ax)
    is_cut = colouring.asks_for_a_cut(count, height, min_size)
    if not supports and (min_support is not None or support_style != "numbers"):
        raise TreeopsError("a threshold or a style of supports goes with showing them")
    cut = cut_labels(tree, count, height, min_size=min_size) if is_cut else None
    colours = _Colours(tree, source.chosen(labels, strips), cut, palette, top, colour_on)
    clades = PickedClades(tree, highlight, clade_labels, fold)
    layout = layout_of(tree, lengths, (clades.edges[1:] + clades.edges[:-1]) / 2)
    x, y = layout.x, layout.y
    y[[*clades.folds]] = [sum(clades.span(node)) / 2 for node in clades.folds]
    ruler = ruler_of(tree, layout, axis, last_date, source, circular)
    if unit:
        ruler = ruler._replace(title=f"{ruler.title} ({unit})" if ruler.title else unit)
    intervals = intervals_of(tree, x) if hpd and layout.has_lengths else None
    took_effect("hpd", intervals if hpd else interval_key(tree))
    has_labels = tree.names[~columns_of(tree).is_leaf].astype(bool).any()
    took_effect("supports", has_labels or not np.isnan(tree.supports).all())
    took_effect("support_style", support_style != "numbers" or had_effect("supports"))
    took_effect("colour_on", labels is not None or strips)
    marks = Supports(tree, support_style, min_support, clades) if supports else None

    bar_colour = _HPD_BLUE if set(colours.branches) == {INK} else _HPD_GREY
    keys = [marks.entries() if marks else [], [Entry("95% HPD", bar_colour)] if intervals else []]
    leaves = [leaf for leaf in tree.leaves if clades.is_shown[leaf]]
    contents = Contents(
        rows=clades.edges[-1] + 0.5,
        names=[name or "" for name in tree.names[leaves].tolist()],
        folds=[*clades.folds.values()],
        strips=[title for title, _ in colours.strips],
        labels=sum(clades.lane_widths(wishes.font, circular)),
        below=ruler.room * wishes.font,
        legend=Legend(colours.scales, keys, wishes.font),
        overhang=LARGEST_PIE * wishes.font if support_style == "pies" else 0,
    )
    frame = (CircularFrame if circular else RectangularFrame)(ax, contents, wishes)
    reached = np.append(x, intervals.ends if intervals else [])
    low, span = float(reached.min()), float(np.ptp(reached)) or 1
    depth = (x - low) / span

    drawn = [_draw_branches(frame, tree, depth, y, colours.branches, clades.is_shown)]
    if intervals:
        is_shown = clades.is_shown[intervals.nodes]
        bars = frame.place((intervals.ends - low) / span, y[intervals.nodes, None])[is_shown]
        drawn.append((bars, float(np.clip(0.4 * frame.row_points, 1.2, 4))))
        lines(frame.ax, bars, [bar_colour], drawn[-1][1], capstyle="butt", zorder=1.5)
    clades.draw(frame, depth, y, colours.branches)
    draw_strips(frame, colours.strips, clades.edges)
    drawn += _draw_tips(frame, leaves, depth, y, colours)
    drawn += _write_names(frame, tree, leaves, clades, depth, y, colours, italic)
    if title:
        frame.ax.set_title(readable(title), size=1.3 * frame.font, loc="left", **LITERAL)
    drawn += draw_ruler(frame, ruler, low, span, has_grid=not (marks and marks.has_numbers))
    if marks:
        marks.draw(frame, frame.place(depth, y), drawn)
    frame.draw_legend()
    if tip_names is None and not frame.name_size and any(contents.names):
        logging.getLogger("treeops").info(
            f"the {len(leaves):,} names have no room at this size; --tip-names writes them"
        )
    return frame.ax


class _Colours:
    """Of each node's branch, name and dot, of the strips, and the scales that explain them."""

    def __init__(
        self,
        tree: Tree,
        columns: Sequence[Column],
        cut: Sequence[int] | None,
        palette: Any,
        top: int | None,
        parts: str | Iterable[str],
    ) -> None:
        for part in (parts := name_list(parts, may_be_empty=True)):
            check_choice("what a column colours", part, PARTS)
        self.scales: list[colouring.Scale] = colouring.scales_of(
            columns, palette, top, beside_a_cut=cut is not None
        )
        nothing: list[str | None] = [None] * tree.n_nodes
        of_nodes = [colouring.node_colours(tree, *pair) for pair in zip(columns, self.scales)]
        first = of_nodes[0] if columns else nothing
        branches = first if "branches" in parts else nothing
        names = self.dots = first if "tips" in parts else nothing
        self.strips = [
            (column.title, of_leaves)
            for column, shades in zip(columns, of_nodes)
            if shades is not first or "strips" in parts
            if any(of_leaves := [shades[leaf] for leaf in tree.leaves])
        ]
        if cut is not None:
            clusters = Column("cluster", at_leaves(tree, cut), {})
            self.scales.insert(0, colouring.scale_of_cut([*map(str, cut)], self.scales))
            names = branches = colouring.node_colours(tree, clusters, self.scales[0])
            self.dots = nothing if "strips" in parts else self.dots
        self.branches = colouring.darkened(branches, colouring.LIGHTEST_LINE)
        self.names = colouring.darkened(names, colouring.LIGHTEST_TEXT)


def _draw_branches(
    frame: Frame,
    tree: Tree,
    depth: Floats,
    y: Floats,
    colours: list[str],
    is_shown: "Mask | list[bool]",
) -> Ink:
    nodes = np.flatnonzero(is_shown)[1:]
    ends = frame.place(depth, y)
    branches = [
        np.vstack([frame.along(depth[above], y[above], y[node]), ends[node]])
        for node, above in zip(nodes.tolist(), tree.parents[nodes].tolist())
    ]
    width = float(np.clip(0.35 + frame.row_points / 15, 0.45, 1))
    lines(frame.ax, branches, [colours[node] for node in nodes.tolist()], width)
    return branches, width


def _draw_tips(
    frame: Frame, leaves: list[int], depth: Floats, y: Floats, colours: _Colours
) -> list[Ink]:
    leaves = [leaf for leaf in leaves if colours.dots[leaf]]
    if leaves and (frame.row_points >= _LEAST_ROW_FOR_DOTS or not colours.strips):
        across = float(np.clip(0.6 * frame.row_points, 2.2, 0.6 * frame.font))
        style: dict[str, PassedOn] = {
            "edgecolors": [colours.names[leaf] for leaf in leaves],
            "linewidths": 0.3,
        }
        fills: PassedOn = [colours.dots[leaf] for leaf in leaves]
        places = frame.place(depth[leaves], y[leaves])
        frame.ax.scatter(places[:, 0], places[:, 1], s=across**2, c=fills, zorder=3, **style)
        return [(np.stack([places, places], axis=1), across)]
    return []


def _write_names(
    frame: Frame,
    tree: Tree,
    leaves: list[int],
    clades: PickedClades,
    depth: Floats,
    y: Floats,
    colours: _Colours,
    italic: bool,
) -> list[Ink]:
    """At their leaves; or in one line, with a leader to each, if strips or a circle need that.

    Returns lines that cover all this, and the wedges.
    """
    is_lined_up = bool(colours.strips) or isinstance(frame, CircularFrame)
    size, leaves = frame.name_size, leaves if frame.name_size else []
    rows = [(leaf, tree.names[leaf] or "", depth[leaf], size) for leaf in leaves]
    rows += [(n, text, clades.reach(n, depth), frame.font) for n, text in clades.folds.items()]
    leaders, covers = [], []
    for node, text, end, font in rows:
        if is_lined_up:
            start = frame.beyond(frame.names_start)
        else:  # after a short branch, a name must also clear the pie on the node above
            past_pie = depth[tree.parents[node]] + frame.names_start / frame.points
            start = max(end + GAP / frame.points, past_pie if node else 0)
        at, style = frame.place(start, y[node]), frame.outwards(y[node])
        if italic and node not in clades.folds:
            text, style = text.replace("_", " "), style | {"style": "italic"}
        write(frame.ax, at[0], at[1], text, size=font, color=colours.names[node], **style)
        stop = start + _WIDE_LETTER * font * len(text) / frame.points
        covers.append(frame.place(np.array([start, stop]), y[node]))
        if is_lined_up and end < 1:
            leaders.append(frame.place(np.array([end, 1]), y[node]))
    if leaders:
        lines(frame.ax, leaders, [_LEADER], 0.3, zorder=0.8)
    wedges = [
        frame.place(np.array([depth[node], clades.reach(node, depth)]), np.array([y[node], row]))
        for node in clades.folds
        for row in np.linspace(*clades.span(node), 5)
    ]
    return [(covers, size or frame.font), (leaders + wedges, 0.3)]
