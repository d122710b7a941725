"""cut, and the options that other commands share with it."""

from typing import TYPE_CHECKING, NamedTuple

import click

import treeops
from treeops.cli import options
from treeops.cli.command import Command
from treeops.cli.messages import note
from treeops.cli.sources import Reading
from treeops.runtime.effects import took_effect
from treeops.runtime.hints import PassedOn

if TYPE_CHECKING:
    from treeops.tree import Tree


class _LeastSize(click.ParamType):
    name = "size"

    def convert(
        self, value: str | float, param: click.Parameter | None, ctx: click.Context | None
    ) -> object:
        if value != "auto" and not (str(value).isdecimal() and int(value) >= 1):
            self.fail(f"{value!r} is neither auto nor a whole number from 1 up", param, ctx)
        return value if value == "auto" else int(value)


min_size = click.option(
    "--min-size",
    type=_LeastSize(),
    metavar="N|auto",
    help="Spend no cluster on fewer leaves than this; auto keeps small groups that lie far apart.",
)


class Order(NamedTuple):
    """The table whose rows give an order, and its column of names."""

    table: str | None
    key: str | None


def _order(order: str | None, key: str | None) -> Order:
    if key is not None and order is None:
        raise click.UsageError("--key goes with --order")
    return Order(order, key)


def ordering(words: str) -> options.Decorator:
    return options.bundle(
        "order",
        _order,
        click.option("--order", metavar="TABLE", help=words),
        click.option(
            "--key",
            metavar="COLUMN",
            help="For --order, the column with the leaves' names, or position.",
        ),
    )


def _write_proposals(tree: "Tree", size: int | str, output: str) -> None:
    from treeops.io.tables.cells import write_rows

    cuts = treeops.propose_counts(tree, size)
    rows = [(cut.clusters, round(cut.gap, 3), cut.smallest, cut.largest, str(cut)) for cut in cuts]
    write_rows(rows, output, ["clusters", "gap", "smallest", "largest", "why"])
    note(
        f"these are proposed counts, the best first; -k {cuts[0].clusters} --min-size {size} "
        "cuts, and 'treeops stability' tests a count"
    )


def _note_leaf_order(tree: "Tree") -> None:
    """Only a dendrogram is likely to have come from rows."""
    is_known = set(tree.leaf_names) <= set(tree.row_names or ())
    if not is_known and tree.is_ultrametric():
        note(
            "the rows follow the tree's leaves, as the order of the data is not known; "
            "--order TABLE gives them in a table's order"
        )


@click.command(
    cls=Command, epilog="Example: treeops cut tree.nwk -k 3 --min-size auto --order data.csv"
)
@click.argument("tree")
@options.cutting
@min_size
@options.switch("--outliers", help="With --min-size, put outliers in cluster 0.")
@click.option(
    "--distance", type=float, metavar="D", help="Cluster leaves that lie within this distance."
)
@options.choice(
    "--linkage",
    "single",
    "complete",
    help="With --distance: chains of such distances, as by default, or all pairs within it.",
)
@ordering("Give a row for each of this table's, in its order.")
@options.table_output
@options.reading
def cut(tree: str, output: str, order: Order, reading: Reading, **how: PassedOn) -> None:
    """Flat clusters, as a table of name and cluster.

    --min-size without -k proposes counts instead, with the reason for each.
    """
    from treeops.io.tables.cells import write_rows
    from treeops.io.tables.order import names_of_rows

    given = 3 - [how["count"], how["height"], how["distance"]].count(None)
    if given > 1 or (not given and how["min_size"] is None):
        raise click.UsageError(
            "give either --count, --height or --distance; --min-size auto alone proposes counts"
        )
    if not given and (how["outliers"] or order.table):
        raise click.UsageError("--outliers and --order need a cut; give --count")
    (hierarchy,) = reading.single_trees(tree)
    if not given:
        _write_proposals(hierarchy, how["min_size"], output)
        return
    clusters = hierarchy.cut(**how)
    names = list(clusters)
    if order.table is not None:
        names = names_of_rows(hierarchy, *order, reading.encoding)
        took_effect("order")
    elif how["distance"] is None:
        _note_leaf_order(hierarchy)
    write_rows(((name, clusters.get(name)) for name in names), output, ["name", "cluster"])
