"""verify."""

import click

import treeops
from treeops.cli import options
from treeops.cli.command import Command
from treeops.cli.messages import progress, say, say_json
from treeops.cli.sources import Reading


@click.command(cls=Command, epilog="Example: treeops verify one.nwk other.nwk proof.json")
@click.argument("a")
@click.argument("b")
@click.argument("proof")
@options.as_json
@options.reading
def verify(a: str, b: str, proof: str, as_json: bool, reading: Reading) -> None:
    """Check the proof that 'dist --proof' saved, and say what it proves.

    Nothing is searched. The path is replayed from A, which gives the upper bound, and the weights
    are checked against every move, which gives the lower one. For a proof of the soft distance,
    that bound is checked for every resolution of both trees. The exit status is 1 if the path does
    not arrive at B or the file is malformed.
    """
    first, second = reading.single_trees(a, b)
    with progress("checking"):
        verified = treeops.verify(first, second, proof)
    keys = ["lower", "upper", "exact", "rooted", "pruned", "resolved"]
    keys += ["soft", "min_support"] * verified.soft
    say_json({key: getattr(verified, key) for key in keys}) if as_json else say(str(verified))
