"""One self-contained page for exploring a tree."""

from collections.abc import Iterable, Mapping

import numpy as np

from treeops.draw.colouring import LIGHTEST_LINE, Scale, darkened, scales_of
from treeops.draw.columns import COLOUR_ENDINGS, Column, ColumnSource
from treeops.draw.pages import page_of, screen_lengths
from treeops.draw.ticks import day_of
from treeops.errors import TreeopsError, counted
from treeops.io.tables.cells import as_cell
from treeops.tree import Tree
from treeops.tree.checks import check_tree
from treeops.tree.typed import title_of

MAX_LEAVES = 500_000
_STYLE_ENDINGS = (*COLOUR_ENDINGS, "__shape")  # Microreact's columns that hold no data


def _column_data(column: Column, scale: Scale) -> dict[str, object]:
    """Each value and colour stands once, and the nodes have their numbers; 0 is for none."""
    code = {value: place for place, value in enumerate(dict.fromkeys([None, *column.values]))}
    value_colours = [scale.colours.get(value or "") for value in code]
    shade = {colour: place for place, colour in enumerate(dict.fromkeys([None, *value_colours]))}
    column_data: dict[str, object] = {
        "title": column.title or column.name or "label",
        "values": [*code],
        "codes": [*map(code.get, column.values)],
        "shades": [*map(shade.get, value_colours)],
        "fills": [*shade],
        "strokes": darkened([*shade], LIGHTEST_LINE),
        "entries": scale.entries,
    }
    if bar := scale.bar:
        spelled = (
            str(day_of(end)) if bar.is_dates else f"{end:.6g}" for end in (bar.low, bar.high)
        )
        signs = ("≤ " * bar.is_clipped[0], "≥ " * bar.is_clipped[1])
        ends = [bar.steps[0], bar.steps[-1]] if bar.steps else [*map(str.__add__, signs, spelled)]
        column_data["bar"] = {"colours": bar.colours, "ends": ends}
    return column_data


def _other_columns(tree: Tree, source: ColumnSource, chosen: list[Column]) -> list[Column]:
    taken = {source.key_title, *(column.name for column in chosen)}
    titles = (t for t in source.titles if t not in taken and not t.endswith(_STYLE_ENDINGS))
    drawn_columns = [*map(source.named, titles)]
    if not np.isnan(tree.supports).all():
        texts = [
            None if support != support else f"{support:.4g}" for support in tree.supports.tolist()
        ]
        drawn_columns.append(Column(title_of("support", source.titles), texts, {}))
    return [column for column in drawn_columns if any(column.values)]


def tree_page(
    tree: Tree,
    *,
    name: str = "",
    strips: Mapping[str, object] | Iterable[str] | None = None,
    table: object = None,
    palette: object = None,
    top: int | None = None,
    lengths: bool = True,
) -> str:
    """Make a page on which to zoom, fold, search and colour a tree, and to save its clades.

    The page holds the whole tree, and the table's rows for its leaves.

    Args:
        tree: the tree to show.
        name: the page's title.
        strips: the columns that it starts with, as for `tree`. It offers all others too.
        table, palette, top: as for `tree`.
        lengths: start with the tree drawn to scale, if it has lengths.

    Returns:
        The HTML of one file, which needs no network.

    Raises:
        TreeopsError: if a column or a colour is unknown, or the tree has over 500,000 leaves.

    >>> "bat" in tree_page(Tree.from_newick("(a,b);"), table={"a": {"host": "bat"}})
    True
    """
    if check_tree(tree).n_leaves > MAX_LEAVES:
        raise TreeopsError(
            f"a page takes up to {MAX_LEAVES:,} leaves; 'edit extract' takes a clade"
        )
    source = ColumnSource(tree, table)
    chosen = source.chosen(None, strips)
    others = _other_columns(tree, source, chosen)
    scales = scales_of(chosen, palette, top, most_own=None)
    scales += [scales_of([column], most_own=None)[0] for column in others]
    names, leaves = (
        [name or "" for name in tree.names.tolist()],
        counted(tree.n_leaves, "leaf", "leaves"),
    )
    data = {
        "title": f"{name}: {leaves}" if name else leaves,
        "parents": tree.parents.tolist(),
        "lengths": screen_lengths(tree),
        "toScale": bool(lengths) if (tree.lengths[1:] > 0).any() else None,
        "names": names,
        "cells": {
            leaf: cell for leaf in tree.leaves if (cell := as_cell(names[leaf])) != names[leaf]
        },
        "columns": [*map(_column_data, chosen + others, scales)],
        "strips": len(chosen),
        "newick": tree.replace(comments=(), rooted=None).to_newick(),
    }
    return page_of("tree", data)
