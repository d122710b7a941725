"""One self-contained page for exploring a tree."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from treeops.draw.colouring import LIGHTEST_LINE, Scale, darkened, scales_of
from treeops.draw.columns import COLOUR_ENDINGS, Column, ColumnSource, quantities
from treeops.draw.layout import layout_of
from treeops.draw.legends import bar_ticks
from treeops.draw.pages import coded, page_of
from treeops.draw.rulers import ruler_of
from treeops.draw.supports import label_of, marked_nodes
from treeops.draw.times import intervals_of
from treeops.errors import TreeopsError, counted
from treeops.io.tables.cells import as_cell
from treeops.runtime.effects import took_effect
from treeops.tree import Tree
from treeops.tree.ages import interval_key
from treeops.tree.checks import check_tree
from treeops.tree.node import support_fields
from treeops.tree.supports import Threshold
from treeops.tree.typed import title_of

MAX_LEAVES = 500_000
_MOST_LISTED = 200  # values under a bar
_STYLE_ENDINGS = (*COLOUR_ENDINGS, "__shape")  # Microreact's columns that hold no data


def _column_data(column: Column, scale: Scale, cells: Sequence[str | None]) -> dict[str, object]:
    """`cells` are the nodes' values as they were written."""
    cells = [cell or None for cell in cells]
    meaning: dict[str | None, str | None] = {None: None}
    meaning.update(zip(cells, column.values))
    cell_colours = [scale.colours.get(value or "") for value in meaning.values()]
    shade = {colour: place for place, colour in enumerate(dict.fromkeys([None, *cell_colours]))}
    column_data = coded(column.title or column.name or "label", cells) | {
        "meanings": {n: value for n, (cell, value) in enumerate(meaning.items()) if cell != value},
        "shades": [*map(shade.get, cell_colours)],
        "fills": [*shade],
        "strokes": darkened([*shade], LIGHTEST_LINE),
        "entries": scale.entries,
    }
    if bar := scale.bar:
        span = bar.high - bar.low
        ticks = [((at - bar.low) / span, text) for at, text in bar_ticks(bar).items()]
        column_data["bar"] = {"colours": bar.colours, "ticks": ticks, "isClipped": bar.is_clipped}
        if column.colours and len(scale.colours) <= _MOST_LISTED:  # they may follow no gradient
            amounts = quantities(scale.colours)
            column_data["entries"] = sorted(
                scale.colours.items(), key=lambda e: amounts.get(e[0], 0)
            )
    return column_data


def _columns_data(
    tree: Tree, source: ColumnSource, chosen: list[Column], scales: list[Scale]
) -> list[dict[str, object]]:
    """Of the chosen columns, then of all others, and last of the supports."""
    taken = {source.key_title, *(column.name for column in chosen)}
    titles = (t for t in source.titles if t not in taken and not t.endswith(_STYLE_ENDINGS))
    others = [column for column in map(source.named, titles) if any(column.values)]
    cells = [source.texts(c.name) if c.name else c.values for c in chosen + others]
    if not np.isnan(tree.supports).all():
        numbers = [None if math.isnan(s) else f"{s:.15g}" for s in tree.supports.tolist()]
        others.append(Column(title_of("support", source.titles), numbers, {}))
        cells.append(
            [n and ("/".join(support_fields(tree[i])) or n) for i, n in enumerate(numbers)]
        )
    scales = scales + [scales_of([column], most_own=None)[0] for column in others]
    return [*map(_column_data, chosen + others, scales, cells)]


def _inner_labels(tree: Tree, min_support: Threshold | None) -> dict[int, str]:
    """The supports that reach the threshold, and the names of inner nodes that have none."""
    is_marked = marked_nodes(tree, ~np.isnan(tree.supports), min_support, tree.names.astype(bool))
    return {node: label_of(tree, node) for node in np.flatnonzero(is_marked).tolist()}


def tree_page(
    tree: Tree,
    *,
    name: str = "",
    strips: Mapping[str, object] | Iterable[str] | None = None,
    table: object = None,
    palette: object = None,
    top: int | None = None,
    lengths: bool = True,
    axis: str | None = None,
    last_date: object = None,
    hpd: bool = True,
    supports: bool = True,
    min_support: Threshold | None = None,
) -> str:
    """Make a page on which to zoom, fold, search and colour a tree, and to save its clades.

    The page holds the whole tree, and the table's rows for its leaves.

    Args:
        tree: the tree to show.
        name: the page's title.
        strips: the columns that it starts with, as for `tree`. It offers all others too.
        table, palette, top: as for `tree`.
        lengths: start with the tree drawn to scale, if it has lengths.
        axis, last_date, hpd, supports, min_support: as for `tree`. An axis of distances stands in
            for the scale bar.

    Returns:
        The HTML of one file, which needs no network.

    Raises:
        TreeopsError: if a column or a colour is unknown, the tree lacks what an option needs, or
            it has over 500,000 leaves.

    >>> "bat" in tree_page(Tree.from_newick("(a,b);"), table={"a": {"host": "bat"}})
    True
    """
    if check_tree(tree).n_leaves > MAX_LEAVES:
        raise TreeopsError(
            f"a page takes up to {MAX_LEAVES:,} leaves; 'edit extract' takes a clade"
        )
    if not supports and min_support is not None:
        raise TreeopsError("a threshold of supports goes with showing them")
    source = ColumnSource(tree, table)
    chosen = source.chosen(None, strips)
    scales = scales_of(chosen, palette, top, most_own=None)
    layout = layout_of(tree)
    ruler = ruler_of(tree, layout, axis, last_date, source, False)
    intervals = intervals_of(tree, layout.x) if hpd and layout.has_lengths else None
    labels = _inner_labels(tree, min_support)
    took_effect("hpd", intervals if hpd else interval_key(tree))
    took_effect("supports", labels)
    names, leaves = (
        [name or "" for name in tree.names.tolist()],
        counted(tree.n_leaves, "leaf", "leaves"),
    )
    data = {
        "title": f"{name}: {leaves}" if name else leaves,
        "parents": tree.parents.tolist(),
        "lengths": [length if math.isfinite(length) else None for length in tree.lengths.tolist()],
        "toScale": bool(lengths) if layout.has_lengths else None,
        "ruler": ruler._asdict(),
        "intervals": dict(zip(intervals.nodes.tolist(), intervals.ends.tolist()))
        if intervals
        else {},
        "labels": labels if supports else {},
        "names": names,
        "cells": {
            leaf: cell for leaf in tree.leaves if (cell := as_cell(names[leaf])) != names[leaf]
        },
        "columns": _columns_data(tree, source, chosen, scales),
        "strips": len(chosen),
        "newick": tree.replace(comments=(), rooted=None).to_newick(),
    }
    return page_of("tree", data)
