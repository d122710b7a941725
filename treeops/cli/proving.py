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
    from treeops.metrics.canonical import canonical_tree, unshared
    from treeops.metrics.comparison import topology
    from treeops.metrics.selection import selection_of
    from treeops.tree.checks import has_polytomy

    ends = treeops.edit.resolve(target, end, rooted) if resolved else target
    if has_polytomy(ends, rooted):
        raise TreeopsError("the second tree has polytomies, and the proof resolves none")
    if topology(end, rooted) != topology(ends, rooted):
        lacking = unshared(*(canonical_tree(selection_of(tree), rooted) for tree in (target, end)))
        raise TreeopsError(
            f"the path does not arrive: it ends at a tree that lacks {lacking:,} of the second "
            f"tree's {'clusters' if rooted else 'splits'}"
        )


@click.command(epilog="Example: treeops verify one.nwk other.nwk proof.json")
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
    from treeops.io.results.proofs import read_proof
    from treeops.metrics.comparison import Comparison, pair_up
    from treeops.metrics.idist.proof import Proof, check_proof
    from treeops.metrics.idist.result import in_words
    from treeops.metrics.selection import as_compared
    from treeops.tree import supports

    path, weights = read_proof(proof)
    first, second = reading.single_trees(a, b)
    rooted, soft, resolved = path.rooted, path.soft, path.resolved is not None
    least = path.min_support if soft else None
    pair = pair_up(first, second, Comparison(rooted, True, resolved, soft, least), "idist")
    pruned = pair.pruned
    first, second = (
        as_compared(own.tree, own.is_kept, gone, rooted) for own, gone in zip(pair[:2], pruned)
    )
    with errors_at(proof):
        if sorted(map(str, path.pruned)) != pruned[0]:
            raise TreeopsError(f"the leaves that it prunes are not those of {a} that {b} lacks")
        with progress("checking"):
            start = path._replace(pruned=[], soft=False).start_from(first)
            end = treeops.replay(start, path.moves, rooted)
            _check_arrival(end, second, rooted, resolved)
            ends = (first, second) if soft else (start, end)
            lower, upper = check_proof(Proof(*weights), *ends, rooted), len(path.moves)
    if as_json:
        bounds = {"lower": lower, "upper": upper, "exact": lower == upper}
        about = {"rooted": rooted, "pruned": pruned, "resolved": resolved}
        say_json(bounds | about | ({"soft": True, "min_support": least} if soft else {}))
        return
    scope = " between any resolutions" * (soft and resolved)
    weak = []
    if least is not None:
        weak = [f"  branches with support below {supports.in_words(least)} count as collapsed"]
    say(
        [
            in_words(lower, upper, rooted, start.n_leaves * any(pruned), resolved, soft),
            f"  the path of {counted(upper, 'move')} arrives",
            f"  by {counted(len(weights[2]), 'weight')}, no path{scope} has fewer than {lower:,}",
            *weak,
        ]
    )
