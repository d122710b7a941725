"""The options of the commands that compare trees."""

import click

from treeops.cli.options import effort, rooting, seed, together
from treeops.metrics.table import METRICS

comparing = together(
    rooting,
    click.option("--common", is_flag=True, help="Prune to the leaves that both trees have."),
    click.option("--resolve", is_flag=True, help="Read polytomies as unknown order."),
    effort,
    seed,
)
metric = click.option(
    "--metric",
    type=click.Choice([*METRICS]),
    default="idist",
    help="By default idist. rf counts the clusters that only one tree has, and is not halved.",
)
