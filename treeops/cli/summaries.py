"""consensus and convergence: what a sample of trees comes to."""

from dataclasses import replace

import click

import treeops
from treeops.cli import options
from treeops.cli.command import Command
from treeops.cli.comparison_options import refuse
from treeops.cli.messages import progress, say, say_json
from treeops.cli.sets import tree_files
from treeops.cli.sources import Reading
from treeops.cli.targets import Writing
from treeops.runtime.hints import PassedOn


@click.command(
    cls=Command,
    epilog="Example: treeops consensus run1.trees run2.trees --burnin 10% --method mcc -o mcc.nex",
)
@tree_files
@options.choice(
    "--method",
    "majority",
    "strict",
    "greedy",
    "mcc",
    "hipstr",
    help="By default majority. mcc and hipstr are the summary trees of a Bayesian sample.",
)
@options.switch(
    "--summarize",
    help="Give each node its posterior, and the mean, median and 95% HPD of its age and of the "
    "trees' annotations. mcc and hipstr always do.",
)
@click.option(
    "--heights",
    type=click.Choice(["ca", "mean", "median"]),
    help="Where time trees' nodes stand: at the mean age of the clade's common ancestor in all "
    "trees, as by default; or at its mean or median age where it is a clade.",
)
@click.option("--onto", metavar="TREE", help="Put the supports, ages and intervals on this tree.")
@options.rooting
@options.switch("--common", help="Prune to the leaves that all trees have.")
@options.writing
@options.reading_many
def consensus(trees: tuple[str, ...], reading: Reading, writing: Writing, **how: PassedOn) -> None:
    """The consensus or the summary tree of many trees.

    A clade's support is the share of the trees that hold it. Summaries have TreeAnnotator's keys,
    such as height_95%_HPD; write a .nex file for FigTree.
    """
    refuse(["method"] if how["onto"] else [], "--onto gives the tree")
    how["onto"] = how["onto"] and replace(reading, burnin=0, thin=1).single_trees(how["onto"])[0]
    with progress("counting clades"):
        summary_tree = treeops.consensus(reading.sourced(trees), **how)
    writing.write([summary_tree])


@click.command(
    cls=Command,
    epilog="Example: treeops convergence run1.trees run2.trees --burnin 10% -o runs.svg",
)
@click.argument("runs", metavar="RUN...", nargs=-1, required=True)
@options.choice(
    "--metric", "rf", "idist", help="The distance for the ESS and the trace; by default rf."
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

    It gives the ASDSF, the splits that differ most, each run's topological ESS, whether time trees
    agree on their clades' ages, and a verdict. One run is split in halves. Nothing is left out as
    burn-in unless --burnin says so.
    """
    from treeops.samples import mixing

    if output:
        from treeops.draw.canvas import check_picture_path, save

        check_picture_path(output)
    streams = [reading.sourced([run]) for run in runs]
    with progress("counting splits"):
        diagnosis = treeops.convergence(streams, names=runs, metric=metric, rooted=rooted)
    if output:
        save(treeops.draw.convergence(diagnosis), output)
    if not as_json:
        say(str(diagnosis))
        return
    keys = ["runs", "trees", "asdsf", "max_sdsf", "ess", "metric", "rooted", "converged", "verdict"]
    keys += ["ages_agree", "age_ess"]
    thresholds = {
        "asdsf": mixing.GOOD_ASDSF,
        "ess": mixing.GOOD_ESS,
        "frequency": mixing.LEAST_FREQUENCY,
    }
    more = {
        "splits": [deviation._asdict() for deviation in diagnosis.splits],
        "age_gaps": [gap._asdict() for gap in diagnosis.age_gaps or ()],
        "thresholds": thresholds,
    }
    say_json({key: getattr(diagnosis, key) for key in keys} | more)
