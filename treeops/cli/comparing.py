"""dist and replay."""

import shlex
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any, Unpack

import click

import treeops
from treeops.cli import comparison_options, options
from treeops.cli.command import Command
from treeops.cli.messages import note, progress, say, say_json
from treeops.cli.sources import Reading
from treeops.cli.targets import Writing
from treeops.errors import counted, listed
from treeops.metrics.table import METRICS
from treeops.runtime.files import writing_text
from treeops.runtime.hints import PassedOn

if TYPE_CHECKING:
    from treeops.metrics.explaining.explanation import Explanation
    from treeops.metrics.forests.result import SubtreeDistance
    from treeops.metrics.idist.comparing import SearchOptions
    from treeops.metrics.idist.result import IDistance

_REGIONS_SHOWN, _SUBTREES_SHOWN = 5, 10
_JSON_KEYS = (
    "lower",
    "upper",
    "exact",
    "rooted",
    "unshared",
    "pruned",
    "resolved",
    "stopped",
    "soft",
    "tied",
    "polytomies",
)


def note_pruned(pruned: tuple[list[str], list[str]], places: tuple[str, str]) -> None:
    for names, place in zip(pruned, places):
        if names:
            note(f"pruned {counted(len(names), 'leaf', 'leaves')} from {place}: {listed(names)}")


def _region_lines(distance: "IDistance", in_full: bool) -> Iterator[str]:
    regions = distance.regions if in_full else distance.regions[:_REGIONS_SHOWN]
    for number, region in enumerate(regions, 1):
        yield f"  region {number}: {region}"
        if in_full:
            yield f"    leaves {shlex.join(region.leaves)}"
            yield from (f"    move {shlex.join(move)}" for move in region.moves)
    if rest := len(distance.regions) - len(regions):
        yield f"  and {counted(rest, 'more region')}; --regions lists all"


def _moved_lines(distance: "SubtreeDistance", in_full: bool) -> Iterator[str]:
    count = len(distance.forest) - 1
    if count:
        yield "  subtrees that move, in one such set; others may be as small:"
    for subtree in islice(distance.moved(), None if in_full else _SUBTREES_SHOWN):
        yield f"  {subtree}"
        if in_full:
            yield f"    leaves {shlex.join(subtree.leaves)}"
    if not in_full and count > _SUBTREES_SHOWN:
        yield f"  and {counted(count - _SUBTREES_SHOWN, 'more subtree')}; --regions lists all"


def note_ties(distance: "IDistance") -> None:
    if getattr(distance, "tied", 0):  # subtree moves do not count them
        note(
            f"{counted(distance.tied, 'differing cluster')} may be no more than the order of tied "
            "merges; --soft leaves that order out"
        )


def _say_value(
    metric: str,
    places: tuple[str, str],
    reading: Reading,
    normalize: bool,
    as_json: bool,
    search: "SearchOptions",
) -> None:
    from treeops.metrics.comparison import Comparison, pair_up, value_of

    how = Comparison.of(search)
    first, second = reading.single_trees(*places)
    pair, chosen = pair_up(first, second, how, metric), METRICS[metric]
    note_pruned(pair.pruned, places)
    with progress("comparing"):
        value, rooted = value_of(pair, chosen, normalize), pair.rooted
    words = chosen.words.format(clades="clusters" if rooted else "splits")
    if normalize:
        words = f"{metric} distance, normalized"
    if as_json:
        about = {"metric": metric, "value": value, "rooted": rooted}
        if metric == "mast":
            about["leaves"] = treeops.mast(first, second, rooted, common=how.common)
        say_json(about | ({"normalized": value} if normalize else {}))
    else:
        say(f"{round(value, 12)} {words}, {'rooted' if rooted else 'unrooted'}")


def _explained_keys(explanation: "Explanation") -> dict[str, object]:
    def plain(value: object) -> Any:
        if isinstance(value, list):
            return [*map(plain, value)]
        return value._asdict() if hasattr(value, "_asdict") else value

    return {key: plain(value) for key, value in vars(explanation).items() if key != "distance"}


@click.command(
    cls=Command, epilog="Example: treeops dist one.nwk other.nwk --soft --proof proof.json"
)
@click.argument("a")
@click.argument("b")
@comparison_options.metric
@comparison_options.comparing
@options.switch("--exact", help="Search until the bounds meet, in under 2 GB.")
@options.time_limit
@click.option(
    "--moves",
    "moves_path",
    type=options.Output("JSON"),
    metavar="FILE",
    help="Save the path, for 'treeops replay'.",
)
@click.option(
    "--proof",
    "proof_path",
    type=options.Output("JSON"),
    metavar="FILE",
    help="Save the path with weights that prove the lower bound, for 'treeops verify'.",
)
@options.switch("--regions", help="List every region, or moved subtree, in full.")
@comparison_options.normalize
@options.switch(
    "--explain",
    help="Say whether that is a lot, how much is ties or weak branches, who moves, and at which "
    "level dendrograms part.",
)
@options.as_json
@options.reading
def dist(
    a: str,
    b: str,
    metric: str,
    moves_path: str | None,
    proof_path: str | None,
    regions: bool,
    normalize: bool,
    explain: bool,
    as_json: bool,
    reading: Reading,
    **search: "Unpack[SearchOptions]",
) -> None:
    """How many moves lie between two trees, and where they differ.

    By default the moves are interchanges. --metric spr, or tbr for unrooted trees, counts the
    subtrees that must be set elsewhere, and names them.
    """
    if metric != "idist" and explain:
        raise click.UsageError("--explain belongs to --metric idist")
    if not METRICS[metric].searches:
        if moves_path or proof_path or regions or search["exact"]:
            raise click.UsageError(
                "--moves, --proof, --regions and --exact belong to --metric idist, spr and tbr"
            )
        _say_value(metric, (a, b), reading, normalize, as_json, search)
        return
    first, second = reading.single_trees(a, b)
    with progress("comparing") as report:
        search["progress"] = report
        proof = treeops.prove(first, second, metric, **search) if proof_path else None
        measure = getattr(treeops, metric)
        distance: PassedOn = proof.distance if proof else measure(first, second, **search)
        del search["progress"]
    note_pruned(distance.pruned, (a, b))
    if distance.stopped:
        note("stopped early; these are the best bounds so far")
    if proof and proof_path:
        proof.write(proof_path)
        if proof.lower < distance.lower:
            note(
                f"the numbers in {proof_path} prove only {proof.lower:,}; the bound of "
                f"{distance.lower:,} rests on arguments that the file cannot hold"
            )
    if moves_path:
        treeops.write_moves(distance, moves_path)
    about = {key: getattr(distance, key) for key in _JSON_KEYS if hasattr(distance, key)}
    lines = [str(distance)]
    details = (_region_lines if metric == "idist" else _moved_lines)(distance, regions)
    if normalize:
        about["normalized"] = distance.normalized
        least = (
            f"{distance.normalized * distance.lower / distance.upper:.6g} to "
            if not distance.exact
            else ""
        )
        lines = [f"{least}{distance.normalized:.6g} moves for each inner branch: {distance}"]
    if explain:
        from treeops.metrics.explaining.explanation import explained, findings

        with progress("explaining"):
            explanation = explained(first, second, distance, search)
        about |= _explained_keys(explanation)
        lines += [f"  {line}" for line in findings(explanation)]
    else:
        note_ties(distance)
    if as_json and metric != "idist":
        moves = [move._asdict() for move in distance.moves]
        say_json({"metric": metric} | about | {"forest": distance.forest, "moves": moves})
    elif as_json:
        say_json(about | {"moves": distance.moves, "regions": map(vars, distance.regions)})
    elif "-" not in (moves_path, proof_path):
        say([*lines, *(details if regions or not explain else ())])


@click.command(
    cls=Command, epilog="Example: treeops replay one.nwk moves.json --steps -o steps.nwk"
)
@click.argument("a")
@click.argument("moves")
@options.switch("--steps", help="Write the tree before the first move and after each.")
@options.switch("--ordered", help="Print the path as rotations and twists.")
@click.option(
    "--target", metavar="B", help="With --ordered, add the twists that reach B's child order."
)
@options.writing
@options.reading
def replay(
    a: str,
    moves: str,
    steps: bool,
    ordered: bool,
    target: str | None,
    reading: Reading,
    writing: Writing,
) -> None:
    """Make the moves that 'dist --moves' saved on the tree A."""
    if (steps and ordered) or (target and not ordered):
        raise click.UsageError("--ordered goes with --target, and not with --steps")
    if ordered:
        options.Output("text").convert(writing.output, None, None)
    saved = treeops.read_moves(moves)
    start, *end = reading.single_trees(a, *([target] if target else []))
    start = saved.start_from(start)
    if ordered and saved.moves and not isinstance(saved.moves[0][0], str):
        raise click.UsageError("--ordered is for interchanges, and these moves are regrafts")
    if ordered:
        goal = treeops.edit.keep(end[0], start.leaf_names) if end else None
        operations = treeops.ordered_path(start, saved.moves, goal, saved.rooted)
        with writing_text(writing.output) as file:
            file.writelines(f"{kind} {shlex.join(leaves)}\n" for kind, leaves in operations)
    elif steps:
        writing.write(treeops.replay_steps(start, saved.moves, saved.rooted))
    else:
        with progress("replaying"):
            last = treeops.replay(start, saved.moves, saved.rooted)
        writing.write([last])
