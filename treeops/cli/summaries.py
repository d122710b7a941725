"""consensus and convergence: what a sample of trees comes to."""

from typing import Any

import click

import treeops
from treeops.cli import options
from treeops.cli.messages import progress, say, say_json
from treeops.cli.sets import tree_files
from treeops.cli.sources import Reading
from treeops.cli.targets import Writing


@click.command(
    epilog="Example: treeops consensus run1.trees run2.trees --burnin 10% --method mcc -o mcc.nex"
)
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


@click.command(epilog="Example: treeops convergence run1.trees run2.trees --burnin 10% -o runs.svg")
@click.argument("runs", metavar="RUN...", nargs=-1, required=True)
@click.option(
    "--metric",
    type=click.Choice(["rf", "idist"]),
    default="rf",
    help="The distance for the ESS and the trace; by default rf.",
)
@click.option(
    "-o",
    "--output",
    type=options.Output("a picture"),
    metavar="PICTURE",
    help="Draw the split frequencies against each other, and the traces.",
)
@options.rooting
@options.as_json
@options.reading_many
def convergence(
    runs: tuple[str, ...],
    metric: str,
    output: str | None,
    rooted: bool | None,
    as_json: bool,
    reading: Reading,
) -> None:
    """Whether the runs of a Bayesian analysis agree.

    It gives the ASDSF, the splits that differ most, each run's topological ESS, and a verdict. One
    run is split in halves. Nothing is left out as burn-in unless --burnin says so.
    """
    from treeops.samples import mixing

    if output:
        from treeops.draw.canvas import check_picture_path, save

        check_picture_path(output)
    owners: list[str] = []
    streams = [reading.owned([run], owners) for run in runs]
    with progress("counting splits"):
        found = mixing.convergence_of(streams, list(runs), metric, rooted, owners.__getitem__)
    if output:
        save(treeops.draw.convergence(found), output)
    if not as_json:
        say(str(found))
        return
    keys = ["runs", "trees", "asdsf", "max_sdsf", "ess", "metric", "rooted", "converged", "verdict"]
    thresholds = {
        "asdsf": mixing.GOOD_ASDSF,
        "ess": mixing.GOOD_ESS,
        "frequency": mixing.LEAST_FREQUENCY,
    }
    more = {"splits": [own._asdict() for own in found.splits], "thresholds": thresholds}
    say_json({key: getattr(found, key) for key in keys} | more)
