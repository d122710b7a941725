"""Commands over many trees: matrix and consensus."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli import comparison_options, options
from treeops.cli.messages import note, progress
from treeops.cli.sources import numbered, stream, write_trees
from treeops.runtime.files import is_stream, suffix_of, writing_bytes

if TYPE_CHECKING:
    from treeops.tree import Tree

_MATRIX_FILE = options.Output("a table", "an array")


def _labelled(places: tuple[str, ...], thin_out: bool = True) -> tuple[list["Tree"], list[str]]:
    """Trees go by their own names or their places, and by their file if there are several."""
    stems = [Path(place).stem for place in places]
    trees, labels = [], []
    for place, stem in zip(places, stems if len(set(stems)) == len(stems) else places):
        found = list(numbered(place, thin_out))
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
@comparison_options.metric
@comparison_options.comparing
@click.option(
    "--jobs", type=click.IntRange(min=1), metavar="N", help="Threads; by default one for each core."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option(
    "--checkpoint",
    metavar="FOLDER",
    help="Keeps finished blocks until the end; by default CSV.blocks.",
)
@options.reading_many
def matrix(
    trees: tuple[str, ...],
    output: str,
    lower: str | None,
    reference: str | None,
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
        found, labels = _labelled(trees)
        references, rows = _labelled((reference,), thin_out=False) if reference else (None, labels)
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


@click.command()
@click.argument("trees", nargs=-1, required=True)
@click.option(
    "--method",
    type=click.Choice(["majority", "strict", "greedy"]),
    default="majority",
    help="By default majority.",
)
@options.rooting
@options.writing
@options.reading_many
def consensus(trees: tuple[str, ...], method: str, rooted: bool | None) -> None:
    """The consensus of many trees.

    A clade's support is the share of the trees that hold it.
    """
    with progress("counting clades"):
        everything = (tree for place in trees for tree in stream(place))
        found = treeops.edit.consensus(everything, method, rooted)
    write_trees([found])
