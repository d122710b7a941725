"""cut."""

from typing import Any

import click

from treeops.cli import options
from treeops.cli.sources import Reading


@click.command()
@click.argument("tree")
@options.cutting
@click.option(
    "--distance", type=float, metavar="D", help="Cluster leaves that lie within this distance."
)
@click.option(
    "--linkage",
    type=click.Choice(["single", "complete"]),
    default="single",
    help="With --distance: chains of such distances, as by default, or all pairs within it.",
)
@options.table_output
@options.reading
def cut(tree: str, output: str, reading: Reading, **how: Any) -> None:
    """Flat clusters, as a table of name and cluster."""
    from treeops.io.tables.cells import write_rows

    if [how["count"], how["height"], how["distance"]].count(None) != 2:
        raise click.UsageError("give either --count, --height or --distance")
    clusters = reading.single_trees(tree)[0].cut(**how)
    write_rows(clusters.items(), output, header=["name", "cluster"])
