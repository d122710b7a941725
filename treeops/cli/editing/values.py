"""The edits of names, annotations and lengths."""

from functools import partial
from typing import TYPE_CHECKING

import click

import treeops
from treeops.cli import choosing, options
from treeops.cli.choosing import LazyTable, LeafChooser, Ways
from treeops.cli.editing.operation import Edit, at_leaves, operation, rooting_flag
from treeops.cli.sources import split_at_commas
from treeops.errors import errors_at, listed, warn
from treeops.runtime.hints import JsonObject, PassedOn

if TYPE_CHECKING:
    from treeops.tree import Tree


def _from_two_columns(table: str, ways: Ways) -> Edit:
    from treeops.io.tables.names import read_new_names
    from treeops.query.rows import Rows, check_one_row_each

    mapping: dict[str, str] = {}

    read: list[Rows] = []

    def change(tree: "Tree") -> "Tree":
        if not read:  # the first tree's leaves tell whether the table has a header
            read.append(read_new_names(table, set(tree.leaf_names), ways.reading.encoding))
            mapping.update({old: row["new"] for old, row in read[0].items() if row["new"]})
        check_one_row_each(read[0], filter(None, tree.names.tolist()))
        if not ways.if_present:
            return treeops.edit.rename(tree, mapping)
        names = set(tree.names.tolist())
        ways.tally.pass_over([old for old in mapping if old not in names])
        return treeops.edit.rename(tree, {old: mapping[old] for old in mapping if old in names})

    return change


def _from_column(table: LazyTable, title: str) -> Edit:
    from treeops.query.rows import column_of

    cells: dict[str, str] = {}

    def change(tree: "Tree") -> "Tree":
        rows = table.rows_for(tree)
        if not cells:
            with errors_at(table.place):
                cells.update(column_of(rows, title))
        if blank := [name for name in tree.leaf_names if cells.get(name) == ""]:
            warn(f"{listed(blank)} have nothing under {title!r}, and keep their names")
        names = filter(None, tree.names.tolist())
        return treeops.edit.rename(tree, {name: cells[name] for name in names if cells.get(name)})

    return change


@operation(
    click.argument("table", required=False),
    click.option("--column", metavar="COLUMN", help="The table's column of new names."),
    click.option(
        "--regex",
        nargs=2,
        metavar="PATTERN NEW",
        help=r"Replace each match of a regular expression; \1 in NEW is its first group.",
    ),
    choosing.of_table,
)
def rename(
    table: str | None, column: str | None, regex: tuple[str, str] | None, ways: Ways
) -> Edit:
    """Rename leaves from a TABLE of old and new names, or by a pattern.

    Example: treeops edit rename tree.nwk samples.csv --column species
    """
    if bool(regex) == bool(table) or (regex and column):
        raise click.UsageError("give either a TABLE or --regex PATTERN NEW")
    if ways.key and not column:
        raise click.UsageError("--key goes with --column")
    if regex:
        return lambda tree: treeops.edit.rename_by_pattern(tree, *regex)
    assert table
    return (
        _from_column(LazyTable(table, ways), column) if column else _from_two_columns(table, ways)
    )


@operation(
    click.argument("table"),
    click.option("--columns", multiple=True, metavar="A,B", help="Take only these columns."),
    choosing.of_table,
)
def annotate(table: str, columns: tuple[str, ...], ways: Ways) -> Edit:
    """Give leaves the values of their rows in a TABLE.

    Example: treeops edit annotate tree.nwk samples.csv --columns country
    """
    from treeops.edit.values import annotated
    from treeops.query.rows import column_of

    metadata = LazyTable(table, ways)
    chosen: JsonObject = {}

    def change(tree: "Tree") -> "Tree":
        rows = metadata.rows_for(tree)
        if columns and rows and not chosen:
            with errors_at(table):
                titles = split_at_commas(columns, next(iter(rows.values())))
                cells = {title: column_of(rows, title) for title in titles}
            chosen.update({name: {t: cells[t][name] for t in titles} for name in rows})
        return annotated(tree, chosen or rows)

    return change


@operation(click.option("--keys", multiple=True, metavar="A,B", help="Only these annotations."))
def strip(keys: tuple[str, ...]) -> Edit:
    """Remove comments and annotations; supports stay.

    Example: treeops edit strip mcc.nex --keys rate
    """
    return lambda tree: treeops.edit.strip(tree, split_at_commas(keys) or None)


@operation(
    click.argument("factor", type=float, required=False),
    click.option("--height", type=float, metavar="H", help="Put the deepest leaf at this depth."),
)
def scale(factor: float | None, height: float | None) -> Edit:
    """Multiply every length by FACTOR.

    Example: treeops edit scale tree.nwk 1000
    """
    if (factor is None) == (height is None):
        raise click.UsageError("give either FACTOR or --height")
    return lambda tree: treeops.edit.scale(tree, factor, height=height)


@operation(
    click.option("--fill", type=float, metavar="X", help="The length for branches that have none."),
    click.option("--at-least", type=float, metavar="X", help="Raise shorter ones to X, such as 0."),
    options.switch("--ultrametric", help="Lengthen the leaves' branches until they are level."),
)
def lengths(fill: float | None, at_least: float | None, ultrametric: bool) -> Edit:
    """Fill in lengths, raise negative ones, or make a rounded tree ultrametric.

    Example: treeops edit lengths tree.nwk --at-least 0
    """
    if fill is None and at_least is None and not ultrametric:
        raise click.UsageError("give --fill, --at-least or --ultrametric")
    return partial(treeops.edit.lengths, fill=fill, at_least=at_least, ultrametric=ultrametric)


@operation(
    choosing.leaves,
    click.option("--name", metavar="NAME", help="For the clade's node."),
    click.option(
        "--set", "entries", multiple=True, metavar="KEY=VALUE", help="An annotation for it."
    ),
    click.option("--mark", metavar="TEXT", help="For its branch: PAML's #1, or HyPhy's {FG}."),
    options.switch("--whole-clade", help="Annotate and mark all within the clade too."),
    rooting_flag,
)
def label(
    leaves: tuple[str, ...], entries: tuple[str, ...], ways: Ways, **labels: PassedOn
) -> Edit:
    """Name, annotate or mark the clade of LEAVES.

    Example: treeops edit label genes.nwk a b --mark '#1' --if-present
    """
    if not (labels["name"] or entries or labels["mark"]):
        raise click.UsageError("give --name, --set or --mark")
    if not all(entry.find("=") > 0 for entry in entries):
        raise click.BadParameter("write it as KEY=VALUE", param_hint="--set")
    values = dict(entry.split("=", 1) for entry in entries)
    return at_leaves(
        partial(treeops.edit.label, values=values, **labels), LeafChooser(leaves, ways)
    )


@operation(
    options.switch("--keep-one", help="Keep only the copy with the shortest branch."), rooting_flag
)
def unique(keep_one: bool) -> Edit:
    """Number the leaves whose names repeat, or keep one of each.

    Example: treeops edit unique tree.nwk --keep-one
    """
    return partial(treeops.edit.unique, keep_one=keep_one)
