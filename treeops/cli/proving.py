"""verify, and the proof that dist saves for it."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli import options
from treeops.cli.messages import note, progress, say, say_json
from treeops.cli.sources import Reading
from treeops.errors import TreeopsError, counted, errors_at

if TYPE_CHECKING:
    from treeops.metrics.idist.result import IDistance
    from treeops.tree import Tree


def save_proof(found: "IDistance", path: str, search: dict[str, Any], spent: float) -> "IDistance":
    """Returns the result again, with a higher lower bound if the weights prove one."""
    from treeops.io.results.proofs import write_proof
    from treeops.metrics.idist.proof import find_proof
    from treeops.runtime.running import Watch

    limit = math.inf if search["time_limit"] is None else search["time_limit"]
    left = 0 if found.stopped else max(0, limit - spent)
    with progress("proving") as report, Watch(left, report) as watch:
        proof, proven = find_proof(found, math.inf if search["exact"] else search["effort"], watch)
    write_proof(found, proof, path)
    if proven < found.lower:
        note(
            f"the weights in {path} prove only {proven:,}; the bound of {found.lower:,} rests on "
            "arguments that the file cannot hold"
        )
    return replace(found, lower=max(found.lower, proven))


def _check_arrival(end: "Tree", target: "Tree", rooted: bool, resolved: bool) -> None:
    from treeops.metrics.bushes import bush_of, unshared
    from treeops.metrics.comparison import topology
    from treeops.metrics.selection import selection_of
    from treeops.tree.checks import has_polytomy

    ends = treeops.edit.resolve(target, end, rooted) if resolved else target
    if has_polytomy(ends, rooted):
        raise TreeopsError("the second tree has polytomies, and the proof resolves none")
    if topology(end, rooted) != topology(ends, rooted):
        lacking = unshared(*(bush_of(selection_of(tree), rooted) for tree in (target, end)))
        raise TreeopsError(
            f"the path does not arrive: it ends at a tree that lacks {lacking:,} of the second "
            f"tree's {'clusters' if rooted else 'splits'}"
        )


@click.command()
@click.argument("a")
@click.argument("b")
@click.argument("proof")
@options.as_json
@options.reading
def verify(a: str, b: str, proof: str, as_json: bool, reading: Reading) -> None:
    """Check the proof that 'dist --proof' saved, and say what it proves.

    Nothing is searched. The path is replayed from A, which gives the upper bound, and the weights
    are checked against every move, which gives the lower one. The exit status is 1 if the path
    does not arrive at B or the file is malformed.
    """
    from treeops.edit.pruning import pruned_as
    from treeops.io.results.proofs import read_proof
    from treeops.metrics.comparison import Comparison, pair_up
    from treeops.metrics.idist.proof import Proof, check_proof
    from treeops.metrics.idist.result import in_words

    path, weights = read_proof(proof)
    first, second = reading.single_trees(a, b)
    rooted = path.rooted
    pruned = pair_up(first, second, Comparison(rooted, common=True), "idist").pruned
    if any(pruned):
        first, second = map(pruned_as, (first, second), pruned, (rooted, rooted))
    resolved = path.resolved is not None
    with errors_at(proof):
        if sorted(map(str, path.pruned)) != pruned[0]:
            raise TreeopsError(f"the leaves that it prunes are not those of {a} that {b} lacks")
        with progress("checking"):
            start = path._replace(pruned=[], soft=False).start_from(first)
            end = treeops.replay(start, path.moves, rooted)
            _check_arrival(end, second, rooted, resolved)
            lower, upper = check_proof(Proof(*weights), start, end, rooted), len(path.moves)
    if as_json:
        bounds = {"lower": lower, "upper": upper, "exact": lower == upper}
        say_json(bounds | {"rooted": rooted, "pruned": pruned, "resolved": resolved})
        return
    say(
        [
            in_words(lower, upper, rooted, start.n_leaves * any(pruned), resolved),
            f"  the path of {counted(upper, 'move')} arrives",
            f"  by {counted(len(weights[2]), 'weight')}, no path has fewer than {lower:,}",
        ]
    )
