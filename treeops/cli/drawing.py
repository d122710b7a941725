"""draw."""

from pathlib import Path
from typing import Any

import click

import treeops
from treeops.cli import comparison_options, options
from treeops.cli.comparing import note_pruned
from treeops.cli.messages import progress
from treeops.cli.sources import single_trees
from treeops.errors import TreeopsError, errors_at
from treeops.runtime.files import suffix_of, writing_text


def _heatmap(place: str) -> Any:
    from treeops.io.matrix_file import read_matrix

    values, names = read_matrix(place, options.given("encoding"))
    if values.ndim == 2 and values.any() and (values.diagonal() == values.max()).all():
        raise TreeopsError(f"{place} is largest on its diagonal, so it holds no distances")
    with errors_at(place):
        return treeops.draw.heatmap(values, names=names)


def _one_tree(place: str, labels: str | None, column: str | None, **style: Any) -> Any:
    from treeops.io.tables.names import read_mapping

    (tree,) = single_trees(place)
    own = None
    if labels:
        table = read_mapping(labels, set(tree.leaf_names), column, options.given("encoding"))
        own = {name: table[name] for name in tree.leaf_names if name in table}
    return treeops.draw.tree(tree, labels=own, **style)


@click.command()
@click.argument("a")
@click.argument("b", required=False)
@click.option(
    "-o",
    "--output",
    required=True,
    type=options.Output("a picture", "a page"),
    metavar="FILE",
    help="An .svg, .png or .pdf; for two trees also .html.",
)
@options.cutting
@click.option("--labels", metavar="TABLE", help="Colour by a table of leaf names and labels.")
@click.option("--column", metavar="COLUMN", help="The labels' column; by default the second.")
@click.option(
    "--lengths/--no-lengths", default=None, help="Draw to scale; by default only for one tree."
)
@click.option(
    "--supports/--no-supports", default=True, help="Write supports at the nodes, as by default."
)
@click.option(
    "--heatmap", is_flag=True, help="A is a distance matrix: draw it as a clustered heat map."
)
@comparison_options.comparing
@options.time_limit
@options.reading
def draw(
    a: str,
    b: str | None,
    output: str,
    count: int | None,
    height: float | None,
    labels: str | None,
    column: str | None,
    lengths: bool | None,
    supports: bool,
    heatmap: bool,
    **search: Any,
) -> None:
    """Draw a tree, or two trees and how they differ.

    Two trees give a tanglegram or, as .html, a page that plays the path between them.
    """
    from treeops.draw.canvas import check_picture_path, save
    from treeops.draw.page import check_page_size

    is_page = suffix_of(output) in (".html", ".htm")
    if b is None and is_page:
        raise click.UsageError("a page plays the path between two trees; give both")
    if b is not None and (heatmap or labels or count is not None or height is not None):
        raise click.UsageError("--heatmap, --labels, --count and --height are for one file")
    if column and not labels:
        raise click.UsageError("--column belongs to --labels")
    if not is_page:
        check_picture_path(output)
    with progress("drawing") as report:
        if b is None:
            style = {
                "count": count,
                "height": height,
                "lengths": lengths is not False,
                "supports": supports,
            }
            save(_heatmap(a) if heatmap else _one_tree(a, labels, column, **style), output)
            return
        first, second = single_trees(a, b)
        if is_page and not search["common"]:
            check_page_size(first.n_leaves)
        found = treeops.idist(first, second, progress=report, **search)
        note_pruned(found.pruned, (a, b))
        if is_page:
            with writing_text(output) as file:
                file.write(treeops.draw.path_page(found))
        else:
            names = Path(a).name, Path(b).name
            save(
                treeops.draw.tanglegram(
                    first, second, distance=found, names=names, lengths=bool(lengths)
                ),
                output,
            )
