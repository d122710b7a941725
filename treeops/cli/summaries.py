"""consensus and convergence: what a sample of trees comes to."""

from typing import Any

import click

from treeops.cli import options
from treeops.cli.messages import progress
from treeops.cli.sets import tree_files
from treeops.cli.sources import Reading
from treeops.cli.targets import Writing


@click.command()
@tree_files
@click.option(
    "--method",
    type=click.Choice(["majority", "strict", "greedy", "mcc", "hipstr"]),
    default="majority",
    help="By default majority. mcc and hipstr are the summary trees of a Bayesian sample.",
)
@click.option(
    "--summarize",
    is_flag=True,
    help="Give each node its posterior, and the mean, median and 95% HPD of its age and of the "
    "trees' annotations. mcc and hipstr always do.",
)
@click.option(
    "--heights",
    type=click.Choice(["ca", "mean", "median"]),
    help="Where time trees' nodes stand: at the mean age of the clade's common ancestor in all "
    "trees, as by default; or at its mean or median age where it is a clade.",
)
@options.rooting
@click.option("--common", is_flag=True, help="Prune to the leaves that all trees have.")
@options.writing
@options.reading_many
def consensus(trees: tuple[str, ...], reading: Reading, writing: Writing, **how: Any) -> None:
    """The consensus or the summary tree of many trees.

    A clade's support is the share of the trees that hold it. Summaries have TreeAnnotator's keys,
    such as height_95%_HPD; write a .nex file for FigTree.
    """
    from treeops.samples.consensus import consensus_of

    owners: list[str] = []
    with progress("counting clades"):
        found = consensus_of(reading.owned(trees, owners), owners.__getitem__, **how)
    writing.write([found])
