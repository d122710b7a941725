"""draw."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli import choosing, comparison_options, options
from treeops.cli.comparing import note_pruned, note_ties
from treeops.cli.comparison_options import refuse
from treeops.cli.messages import note, progress
from treeops.cli.sources import Reading
from treeops.errors import TreeopsError, errors_at, shown
from treeops.runtime.files import suffix_of, writing_text

if TYPE_CHECKING:
    from treeops.tree import Tree

_COLOURING = "count", "height", "labels", "columns"
_OF_ONE_TREE = "supports", "circular"


def _heatmap(place: str, reading: Reading) -> Any:
    from treeops.io.results.matrices import read_matrix

    values, names = read_matrix(place, reading.encoding)
    if values.ndim == 2 and values.any() and (values.diagonal() == values.max()).all():
        raise TreeopsError(f"{place} is largest on its diagonal, so it holds no distances")
    with errors_at(place):
        return treeops.draw.heatmap(values, names=names)


def _columns_of(
    table: str, columns: tuple[str, ...], tree: "Tree", key: str | None, reading: Reading
) -> dict[str, dict[str, str]]:
    """For each column's title, the leaves' values."""
    from treeops.io.tables.metadata import metadata_for
    from treeops.query.conditions import column_of

    key, rows, every_title = metadata_for(table, set(tree.leaf_names), key, reading.encoding)
    if not (titles := list(next(iter(rows.values()), ()))):
        raise TreeopsError(f"{table}: two columns are wanted, the leaf's name and its label")
    if not columns and len(titles) > 1:
        note(f"{table}: the labels are those of {shown(titles[0])}; --column names another")
    rows = {name: {key: name, **row} for name, row in rows.items()}
    numbered = {str(number): title for number, title in enumerate(every_title, 1)}
    columns = tuple(c if c in every_title else numbered.get(c, c) for c in columns)
    with errors_at(table):
        found = {title: column_of(rows, title) for title in columns or titles[:1]}
    return found if columns or len(titles) > 1 else {"": found[titles[0]]}


def _draw_two(
    places: tuple[str, str],
    reading: Reading,
    key: str | None,
    output: str,
    style: dict[str, Any],
    search: dict[str, Any],
) -> None:
    from treeops.draw.canvas import save
    from treeops.draw.page import check_page_size

    first, second = reading.single_trees(*places)
    is_page, table, columns = _is_page(output), style.pop("labels"), style.pop("columns")
    if is_page and not search["common"]:
        check_page_size(first.n_leaves)
    (labels,) = _columns_of(table, columns, first, key, reading).values() if table else [None]
    names, lengths = (Path(places[0]).name, Path(places[1]).name), bool(style.pop("lengths"))
    with progress("drawing") as report:
        found = treeops.idist(first, second, progress=report, **search)
        note_pruned(found.pruned, places)
        note_ties(found)
        if not is_page:
            about: Any = {"distance": found, "names": names, "lengths": lengths, "labels": labels}
            save(treeops.draw.tanglegram(first, second, **about, **style), output)
            return
        from treeops.metrics.explaining.explanation import explained

        explanation = explained(first, second, found, search)
        page = treeops.draw.path_page(explanation, names=names, lengths=lengths)
    with writing_text(output) as file:
        file.write(page)


def _is_page(output: str) -> bool:
    return suffix_of(output) in (".html", ".htm")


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
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COLUMN",
    help="The labels' column; by default the second. One tree takes several, each as a strip.",
)
@choosing.key
@click.option(
    "--lengths/--no-lengths", default=None, help="Draw to scale; by default only for one tree."
)
@click.option(
    "--supports/--no-supports", default=True, help="Write one tree's supports, as by default."
)
@click.option("--circular", is_flag=True, help="Draw one tree around its root.")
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
    supports: bool,
    circular: bool,
    heatmap: bool,
    key: str | None,
    reading: Reading,
    **search: Any,
) -> None:
    """Draw a tree, or two trees and how they differ.

    Two trees give a tanglegram or, as .html, a page to explore the difference and play the path.
    """
    from treeops.draw.canvas import check_picture_path, save

    style = {key: search.pop(key) for key in (*_COLOURING, "lengths")}
    if style["columns"] and not style["labels"]:
        raise click.UsageError("--column belongs to --labels")
    if not _is_page(output):
        check_picture_path(output)
    elif b is None:
        raise click.UsageError("a page shows how two trees differ; give both")
    else:
        refuse(_COLOURING, "a page is coloured by its regions")
    if b is not None:
        refuse(["heatmap", "circular", *["supports"] * supports], "it is for one file")
        if len(style["columns"]) > 1:
            raise click.UsageError("a tanglegram is coloured by one --column")
        _draw_two((a, b), reading, key, output, style, search)
        return
    refuse(search, "it is for comparing two trees")
    if heatmap:
        refuse([*style, *_OF_ONE_TREE], "a heat map shows no tree")
        save(_heatmap(a, reading), output)
        return
    (tree,) = reading.single_trees(a)
    if style["lengths"] and not any(node.length for node in tree.nodes[1:]):
        raise TreeopsError(f"{a} has no branch lengths, so it cannot be drawn to scale")
    table, columns = style.pop("labels"), style.pop("columns")
    style |= {"lengths": style["lengths"] is not False, "supports": supports, "circular": circular}
    strips = _columns_of(table, columns, tree, key, reading) if table else None
    with progress("drawing"):
        save(treeops.draw.tree(tree, strips=strips, **style), output)
