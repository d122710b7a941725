"""dist, replay and matrix."""

import shlex
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli import options
from treeops.cli.messages import note, progress, say, say_json
from treeops.cli.proving import save_proof
from treeops.cli.sources import after_burnin, single_trees, write_trees
from treeops.errors import counted, listed
from treeops.metrics.table import METRICS
from treeops.runtime.files import is_stream, suffix_of, writing_bytes, writing_text

if TYPE_CHECKING:
    from treeops.metrics.idist.result import IDistance
    from treeops.tree import Tree

_MATRIX_FILE = options.Output("a table", "an array")
_REGIONS_SHOWN = 5
_JSON_KEYS = ("lower", "upper", "exact", "rooted", "unshared", "pruned", "resolved", "stopped")


def note_pruned(pruned: tuple[list[str], list[str]], places: tuple[str, str]) -> None:
    for names, place in zip(pruned, places):
        if names:
            note(f"pruned {counted(len(names), 'leaf', 'leaves')} from {place}: {listed(names)}")


def _region_lines(found: "IDistance", in_full: bool) -> Iterator[str]:
    regions = found.regions if in_full else found.regions[:_REGIONS_SHOWN]
    for number, region in enumerate(regions, 1):
        yield f"  region {number}: {region}"
        if in_full:
            yield f"    leaves {shlex.join(region.leaves)}"
            yield from (f"    move {shlex.join(move)}" for move in region.moves)
    if rest := len(found.regions) - len(regions):
        yield f"  and {counted(rest, 'more region')}; --regions lists all"


def _say_value(
    metric: str,
    first: "Tree",
    second: "Tree",
    places: tuple[str, str],
    as_json: bool,
    search: dict[str, Any],
) -> None:
    from treeops.metrics.comparison import Comparison, pair_up

    pair = pair_up(first, second, Comparison(search["rooted"], search["common"]))
    note_pruned(pair.pruned, places)
    with progress("comparing"):
        value, rooted = pair.value(metric), pair.rooted
    words = METRICS[metric].words.format(clades="clusters" if rooted else "splits")
    if as_json:
        say_json({"metric": metric, "value": value, "rooted": rooted})
    else:
        say(f"{round(value, 12)} {words}, {'rooted' if rooted else 'unrooted'}")


@click.command()
@click.argument("a")
@click.argument("b")
@options.metric
@options.comparing
@click.option("--exact", is_flag=True, help="Search until the bounds meet, in under 2 GB.")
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
@click.option("--regions", is_flag=True, help="List every region with all its leaves and moves.")
@options.as_json
@options.reading
def dist(
    a: str,
    b: str,
    metric: str,
    moves_path: str | None,
    proof_path: str | None,
    regions: bool,
    as_json: bool,
    **search: Any,
) -> None:
    """The interchange distance, and where two trees differ."""
    if metric != "idist" and (moves_path or proof_path or regions or search["exact"]):
        raise click.UsageError("--moves, --proof, --regions and --exact belong to --metric idist")
    first, second = single_trees(a, b)
    if metric != "idist":
        _say_value(metric, first, second, (a, b), as_json, search)
        return
    started = time.monotonic()
    with progress("comparing") as report:
        found = treeops.idist(first, second, progress=report, **search)
    note_pruned(found.pruned, (a, b))
    if found.stopped:
        note("stopped early; these are the best bounds so far")
    if proof_path:
        found = save_proof(found, proof_path, search, time.monotonic() - started)
    if moves_path:
        from treeops.io.moves_file import write_moves

        write_moves(found, moves_path)
    if as_json:
        about = {key: getattr(found, key) for key in _JSON_KEYS}
        say_json(about | {"moves": found.moves, "regions": map(vars, found.regions)})
    elif "-" not in (moves_path, proof_path):
        say([str(found), *_region_lines(found, regions)])


@click.command()
@click.argument("a")
@click.argument("moves")
@click.option("--steps", is_flag=True, help="Write the tree before the first move and after each.")
@click.option("--ordered", is_flag=True, help="Print the path as rotations and twists.")
@click.option(
    "--target", metavar="B", help="With --ordered, add the twists that reach B's child order."
)
@options.writing
@options.reading
def replay(a: str, moves: str, steps: bool, ordered: bool, target: str | None) -> None:
    """Make the moves that 'dist --moves' saved on the tree A."""
    from treeops.io.moves_file import read_moves

    if (steps and ordered) or (target and not ordered):
        raise click.UsageError("--ordered goes with --target, and not with --steps")
    if ordered:
        options.Output("text").convert(options.given("output"), None, None)
    saved = read_moves(moves)
    start, *end = single_trees(a, *([target] if target else []))
    start = saved.start_from(start)
    if ordered:
        goal = treeops.edit.keep(end[0], start.leaf_names) if end else None
        operations = treeops.ordered_path(start, saved.moves, goal, saved.rooted)
        with writing_text(options.given("output")) as file:
            file.writelines(f"{kind} {shlex.join(leaves)}\n" for kind, leaves in operations)
    elif steps:
        write_trees(treeops.replay_steps(start, saved.moves, saved.rooted))
    else:
        with progress("replaying"):
            last = treeops.replay(start, saved.moves, saved.rooted)
        write_trees([last])


def _labelled(places: tuple[str, ...], burnin: float) -> tuple[list["Tree"], list[str]]:
    """Trees go by their own names or their places, and by their file if there are several."""
    stems = [Path(place).stem for place in places]
    trees, labels = [], []
    for place, stem in zip(places, stems if len(set(stems)) == len(stems) else places):
        found = list(after_burnin(place, burnin))
        own = [tree.name or "" for _, tree in found]
        if not all(own) or len(set(own)) < len(own):
            own = [str(position) for position, _ in found]
        trees += [tree for _, tree in found]
        if len(places) > 1:
            own = [stem] if len(own) == 1 else [f"{stem}:{label}" for label in own]
        labels += own
    return trees, labels


def _write_matrix(values: Any, rows: list[str], columns: list[str], path: str) -> None:
    import numpy as np

    from treeops.io.tables.cells import write_rows

    if suffix_of(path) == ".npy":
        with writing_bytes(path) as file:
            np.save(file, values)
    else:
        lines = ([label, *row.tolist()] for label, row in zip(rows, values))
        write_rows(lines, path, header=["", *columns])


@click.command()
@click.argument("trees", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    default="-",
    type=_MATRIX_FILE,
    metavar="CSV",
    help="A .csv, .tsv or .npy file.",
)
@click.option(
    "--lower", type=_MATRIX_FILE, metavar="CSV", help="Write idist's lower bounds here too."
)
@click.option("--reference", metavar="TREE", help="Compare this file's trees with all the others.")
@options.metric
@options.burnin
@options.comparing
@click.option(
    "--jobs", type=click.IntRange(min=1), metavar="N", help="Threads; by default one for each core."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option(
    "--checkpoint",
    metavar="FOLDER",
    help="Keeps finished blocks until the end; by default CSV.blocks.",
)
@options.reading
def matrix(
    trees: tuple[str, ...],
    output: str,
    lower: str | None,
    reference: str | None,
    burnin: float,
    scheduler: str | None,
    checkpoint: str | None,
    **search: Any,
) -> None:
    """The distances of all pairs of trees, as a labelled table.

    Where idist is not exact, the table has the upper bound. A run that was interrupted resumes
    when the same command is given again.
    """
    from treeops.metrics.sets.blocks import Checkpoint

    if checkpoint is None and not is_stream(output):
        checkpoint = f"{output}.blocks"
    kept = None if checkpoint is None else Checkpoint(checkpoint)
    with progress("reading") as report:
        found, labels = _labelled(trees, burnin)
        references, rows = _labelled((reference,), 0) if reference else (None, labels)
        result = treeops.matrix(
            found,
            reference=references,
            names=labels,
            client=scheduler,
            checkpoint=kept,
            progress=report,
            **search,
        )
    if reference and len(rows) == 1:
        rows = [Path(reference).stem]
    _write_matrix(result.values, rows, labels, output)
    if lower:
        _write_matrix(result.lower, rows, labels, lower)
    if kept is not None:
        kept.clear()
    note(str(result))
