"""Commands over many trees: matrix and map."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

import treeops
from treeops.cli import comparison_options, options
from treeops.cli.command import Command
from treeops.cli.messages import note, progress
from treeops.cli.sources import Reading, TreeSet
from treeops.errors import errors_at
from treeops.metrics.table import METRICS
from treeops.runtime.files import is_stream, suffix_of
from treeops.runtime.hints import PassedOn

if TYPE_CHECKING:
    from treeops.samples.matrix import DistanceMatrix

_MATRIX_FILE = options.Output("a table", "an array")
_TABLES = (".csv", ".tsv", ".npy", ".matrix", ".dist")
tree_files = click.argument("trees", nargs=-1, required=True)
all_pairs = options.together(
    comparison_options.comparing,
    comparison_options.normalize,
    click.option(
        "--time-limit",
        type=click.FloatRange(min=0),
        metavar="S",
        help="Stop tightening idist's bounds after S seconds. Every pair gets bounds first.",
    ),
    options.number("--jobs", help="Cores to use; by default all."),
    click.option(
        "--scheduler", "client", metavar="ADDRESS", help="Run on this Dask scheduler's workers."
    ),
)


def _matrix_of(given: TreeSet, search: dict[str, PassedOn], **more: PassedOn) -> "DistanceMatrix":
    with progress("comparing") as report:
        return treeops.matrix(given.trees, names=given.labels, progress=report, **search, **more)


def read_set(places: tuple[str, ...], reading: Reading) -> TreeSet:
    with progress("reading"):
        return reading.tree_set(places)


@click.command(
    cls=Command, epilog="Example: treeops matrix genes.nwk --common --normalize -o distances.csv"
)
@tree_files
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
@click.option(
    "--leaves",
    type=_MATRIX_FILE,
    metavar="CSV",
    help="Write each pair's number of shared leaves here.",
)
@click.option("--reference", metavar="TREE", help="Compare this file's trees with all the others.")
@comparison_options.metric
@all_pairs
@click.option(
    "--checkpoint",
    metavar="FOLDER",
    help="Keeps what is known until the end; by default CSV.blocks.",
)
@options.reading_many
def matrix(
    trees: tuple[str, ...],
    output: str,
    lower: str | None,
    leaves: str | None,
    reference: str | None,
    checkpoint: str | None,
    reading: Reading,
    **search: PassedOn,
) -> None:
    """The distances of all pairs of trees, as a labelled table.

    Where idist is not exact, the table has the upper bound. It first bounds every pair quickly.
    After that, Ctrl-C or the time limit writes the table as it stands, and the same command goes
    on from there. A pair with too few shared leaves gets an empty cell.
    """
    from treeops.io.results.matrices import write_matrix
    from treeops.samples.checkpoint import Checkpoint

    if checkpoint is None and not is_stream(output):
        checkpoint = f"{output}.blocks"
    kept = None if checkpoint is None else Checkpoint(checkpoint)
    given = read_set(trees, reading)
    references = read_set((reference,), replace(reading, burnin=0, thin=1)) if reference else None
    result = _matrix_of(given, search, reference=references and references.trees, checkpoint=kept)
    rows = (references or given).labels
    if reference and len(rows) == 1:
        rows = [Path(reference).stem]
    counts = METRICS[result.metric].is_count and not search["normalize"]
    for values, path in ((result.values, output), (result.lower, lower), (result.leaves, leaves)):
        if path:
            write_matrix(values, rows, given.labels, path, counts or values is result.leaves)
    note(str(result))
    if result.stopped:
        way = "the same command goes on from here" if kept else "with -o FILE a run can be resumed"
        note(f"stopped before all bounds were tightened; {way}")
    elif kept is not None:
        kept.clear()


@click.command(
    "map", cls=Command, epilog="Example: treeops map run1.trees run2.trees --burnin 10% -o map.png"
)
@tree_files
@click.option(
    "-o",
    "--output",
    default="-",
    type=options.Output("a table", "a picture"),
    metavar="FILE",
    help="An .svg, .png or .pdf; or else a table of name, file, x and y.",
)
@click.option("--metric", type=click.Choice([*METRICS]), default="rf", help="By default rf.")
@options.matrix_kind
@all_pairs
@options.reading_many
def map_trees(
    trees: tuple[str, ...], output: str, kind: str | None, reading: Reading, **search: PassedOn
) -> None:
    """The trees as points in the plane, coloured by file.

    TREES may also be one .csv, .tsv or .npy file that 'matrix' wrote. A note says how faithful the
    map is.
    """
    from treeops.draw.canvas import PICTURES, check_picture_path, save
    from treeops.io.results.matrices import read_matrix
    from treeops.io.tables.cells import write_rows

    if suffix_of(output) in PICTURES:
        check_picture_path(output)
    if kind and len(trees) > 1:
        raise click.UsageError("--kind is for one saved matrix")
    if len(trees) == 1 and (kind or suffix_of(trees[0]) in _TABLES):
        comparison_options.refuse(
            [*search, "burnin", "thin"], "a saved matrix is mapped as it stands"
        )
        saved = read_matrix(trees[0], reading.encoding, kind)
        with errors_at(trees[0]), progress("mapping"):
            placed = treeops.tree_map(saved, kind=kind)
        files = [name.rpartition(":")[0] or Path(trees[0]).stem for name in placed.names]
    else:
        given = read_set(trees, reading)
        result, files = _matrix_of(given, search), given.files
        if result.inexact:
            note(str(result))
        if result.leaves.min() < result.leaves.max() and not search["normalize"]:
            note("pairs share different numbers of leaves; --normalize keeps size out of the map")
        with progress("mapping"):
            placed = treeops.tree_map(result)
    if suffix_of(output) in PICTURES:
        metric = None if placed.metric == "distance" else placed.metric
        save(treeops.draw.tree_map(placed, groups=files, metric=metric), output)
    else:
        points = ([x, y] if x == x else ["", ""] for x, y in placed.points.round(6).tolist())
        rows = ([name, file, *point] for name, file, point in zip(placed.names, files, points))
        write_rows(rows, output, header=["name", "file", "x", "y"])
    note(str(placed))
