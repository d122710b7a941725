"""draw."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Unpack

import click

import treeops
from treeops.cli import choosing, comparison_options, drawing_options, options
from treeops.cli.command import Command
from treeops.cli.comparing import note_pruned, note_ties
from treeops.cli.comparison_options import refuse
from treeops.cli.drawing_options import OF_ONE_PAGE, OF_ONE_PICTURE, ClusterCut, Colours, Style
from treeops.cli.messages import note, progress
from treeops.cli.sources import Reading, split_at_commas
from treeops.errors import TreeopsError, errors_at, shown
from treeops.runtime.effects import took_effect
from treeops.runtime.files import suffix_of, writing_text

if TYPE_CHECKING:
    from treeops.metrics.idist.comparing import SearchOptions
    from treeops.query.rows import Rows
    from treeops.tree import Tree
    from treeops.tree.supports import Threshold


def _palette(
    words: tuple[str, ...], titles: list[str], reading: Reading
) -> dict[str, object] | None:
    """Each word is [COLUMN=]PALETTE: a table, colours between commas, or a name."""
    from treeops.draw.palettes import read_colours
    from treeops.query.rows import title_among

    palettes: dict[str, object] = {}
    if words and not titles:
        raise click.UsageError("--palette goes with --labels or --column")
    for word in words:
        title, _, given = ("", "", word) if os.path.exists(word) else word.rpartition("=")
        title = title and title_among(title, titles, "--palette: no --column is")
        is_list = "," in given or given.startswith("#")
        if os.path.exists(given) or (suffix_of(given) and not is_list):
            table = read_colours(given, reading.encoding)
            palettes |= {title: table.get(title, table)} if title else table
        else:
            palettes[title or titles[0]] = given.split(",") if is_list else given
    return palettes or None


class _Colouring(NamedTuple):
    columns: dict[str, str]  # by the titles that they get
    table: "Rows | None"
    palette: dict[str, object] | None


def _colouring(tree: "Tree", source: str, colours: Colours, reading: Reading) -> _Colouring:
    from treeops.io.tables.metadata import metadata_for
    from treeops.query.rows import title_among, titles_of

    place, wanted = colours.labels, [*colours.columns]
    rows: Rows | None = None
    columns = {title: title for title in wanted}
    if place:
        leaves = set(tree.leaf_names)
        rows, every_title = metadata_for(place, leaves, colours.key, reading.encoding)
        if not (titles := list(next(iter(rows.values()), ()))):
            raise TreeopsError(f"{place}: two columns are wanted, the leaf's name and its label")
        if leaves.isdisjoint(rows):
            raise TreeopsError(f"{place}: no leaf has a row; do the names match?")
        # Microreact keeps places and styles under titles with two underscores.
        default = next((title for title in titles if "__" not in title), titles[0])
        if not wanted and len(titles) > 1:
            note(f"{place}: the labels are those of {shown(default)}; --column names another")
        numbered = {str(number): title for number, title in enumerate(every_title, 1)}
        wanted = [c if c in every_title else numbered.get(c, c) for c in wanted]
        known = [*titles_of(rows), *tree._annotation_texts]
        with errors_at(place):
            columns = {
                (matched_title := title_among(title, known)): matched_title for title in wanted
            }
        columns = columns or {default if len(titles) > 1 else "": default}
    elif colours.key is not None:
        raise click.UsageError("--key goes with --labels")
    elif wanted and not (
        (rows := choosing.stored_table([source], wanted)) or tree._annotation_texts
    ):
        raise click.UsageError("--column belongs to --labels, as the tree has no annotations")
    return _Colouring(columns, rows, _palette(colours.palettes, [*columns.values()], reading))


def _clade(word: str, tree: "Tree", table: "Rows | None") -> str | list[str]:
    """A node's name, leaves between commas, or a condition on a column."""
    if word in tree:
        return word
    names = split_at_commas([word], tree)
    if re.search("[=<>]", word) and not all(name in tree for name in names):
        of_table = table and any(
            word.casefold().startswith(title.casefold()) for title in next(iter(table.values()))
        )
        return tree.select(table=table if of_table else None, where=word)
    return names


def _titled_trees(reading: Reading, *places: str) -> list[tuple["Tree", str]]:
    """A tree from each place, titled by its file and by the position that --index chose."""
    titled = []
    for place, (position, entry) in zip(places, reading.single_entries(*places)):
        which = f", tree {position}" if position or 0 in reading.index else ""
        titled.append((next(reading.parsed([entry])), Path(place).name + which))
    return titled


def _draw_one(
    place: str, reading: Reading, output: str, style: Style, min_support: "Threshold | None"
) -> None:
    from treeops.draw.canvas import save

    ((tree, title),) = _titled_trees(reading, place)
    if style.lengths.lengths and not (abs(tree.lengths[1:]) > 0).any():
        raise TreeopsError(f"{place} has no branch lengths, so it cannot be drawn to scale")
    strips, table, palette = _colouring(tree, place, style.colours, reading)
    top, lengths = (
        style.colours.top,
        style.lengths._replace(lengths=style.lengths.lengths is not False),
    )
    if _is_page(output):
        with progress("drawing"):
            page = treeops.draw.tree_page(
                tree,
                name=title,
                strips=strips,
                table=table,
                palette=palette,
                top=top,
                supports=style.supports.supports,
                min_support=min_support,
                **lengths._asdict(),
            )
            _write_page(page, output)
        return
    with errors_at("--highlight"):
        highlight = [_clade(word, tree, table) for word in style.clades.highlight]
    with errors_at("--fold"):
        fold = [_clade(word, tree, table) for word in style.clades.fold]
    with errors_at("--clade-label"):
        labels = [(text, _clade(word, tree, table)) for word, text in style.clades.clade_labels]
    with progress("drawing"):
        ax = treeops.draw.tree(
            tree,
            strips=strips,
            table=table,
            palette=palette,
            top=top,
            colour_on=style.colours.colour_on,
            min_support=min_support,
            highlight=highlight,
            fold=fold,
            clade_labels=labels,
            **style.cut._asdict(),
            **lengths._asdict(),
            **style.supports._asdict(),
            **style.form._asdict(),
        )
        save(ax, output, style.dpi, trimmed=bool(style.form.title))  # which so finds room


def _draw_two(
    places: tuple[str, str],
    reading: Reading,
    output: str,
    style: Style,
    metric: str,
    search: "SearchOptions",
) -> None:
    from treeops.draw.canvas import save
    from treeops.draw.differences import check_page_size

    (first, first_title), (second, second_title) = _titled_trees(reading, *places)
    if _is_page(output) and not search["common"]:
        check_page_size(first.n_leaves)
    columns, table, palette = _colouring(first, places[0], style.colours, reading)
    names, lengths = (first_title, second_title), bool(style.lengths.lengths)
    with progress("drawing") as report:
        distance = getattr(treeops, metric)(first, second, **search | {"progress": report})
        note_pruned(distance.pruned, places)
        note_ties(distance)
        if _is_page(output):
            from treeops.metrics.explaining.explanation import explained

            explanation = explained(first, second, distance, search)
            _write_page(treeops.draw.path_page(explanation, names=names, lengths=lengths), output)
            return
        ax = treeops.draw.tanglegram(
            first,
            second,
            distance=distance,
            names=names,
            lengths=lengths,
            labels=next(iter(columns.values()), None),
            table=table,
            palette=palette,
            top=style.colours.top,
            **style.cut._asdict(),
        )
        save(ax, output, style.dpi)


def _is_page(output: str) -> bool:
    return suffix_of(output) in (".html", ".htm")


def _write_page(page: str, output: str) -> None:
    with writing_text(output) as file:
        file.write(page)


@click.command(
    cls=Command,
    epilog="Example: treeops draw tree.nwk --labels meta.csv --column country -o tree.pdf",
)
@click.argument("a")
@click.argument("b", required=False)
@click.option(
    "-o",
    "--output",
    required=True,
    type=options.Output("a picture", "a page"),
    metavar="FILE",
    help="An .svg, .png or .pdf; or an .html page to explore.",
)
@drawing_options.style
@click.option(
    "--heatmap", is_flag=True, help="A is a matrix: draw its distances as a clustered heat map."
)
@options.matrix_kind
@comparison_options.kind_of_moves
@comparison_options.comparing
@options.time_limit
@options.reading
def draw(
    a: str,
    b: str | None,
    output: str,
    style: Style,
    heatmap: bool,
    kind: str | None,
    metric: str,
    reading: Reading,
    **search: "Unpack[SearchOptions]",
) -> None:
    """Draw a tree, or two trees and how they differ.

    Two trees give a tanglegram. As .html, one tree gives a page to explore it, and two a page to
    explore their difference and play the path.

    For one tree, --min-support shows only the supports from that threshold. A CLADE is an inner
    node's name, leaves between commas for all under their MRCA, or COLUMN=VALUE.
    """
    from treeops.draw.canvas import check_picture_path, save

    took_effect("dpi", suffix_of(output) == ".png")
    refuse([] if heatmap else ["kind"], "it is for the matrix of a heat map")
    if _is_page(output):
        refuse(
            {*ClusterCut._fields, *OF_ONE_PICTURE, "heatmap", "dpi"} - {*OF_ONE_PAGE},
            "it is for a picture, not a page",
        )
    else:
        check_picture_path(output)
    if b is not None:
        took_effect("supports")  # a tanglegram shows none, as --no-supports asks
        without = set() if style.supports.supports else {"supports"}
        refuse({"heatmap", *OF_ONE_PICTURE} - without, "it is for one file")
        refuse(Colours._fields if _is_page(output) else (), "this page is coloured by its regions")
        if len(style.colours.columns) > 1:
            raise click.UsageError("a tanglegram is coloured by one --column")
        if metric != "idist" and _is_page(output):
            raise click.UsageError(
                f"the page plays interchanges; --metric {metric} gives a picture"
            )
        _draw_two((a, b), reading, output, style, metric, search)
        return
    min_support = None if heatmap else search.pop("min_support")
    refuse([*search, "metric"], "it is for comparing two trees")
    if not heatmap:
        _draw_one(a, reading, output, style, min_support)
        return
    refuse(
        [*ClusterCut._fields, *Colours._fields, *OF_ONE_PICTURE, "lengths"],
        "a heat map shows no tree",
    )
    from treeops.io.results.matrices import read_matrix

    matrix = read_matrix(a, reading.encoding, kind)
    with errors_at(a):
        ax = treeops.draw.heatmap(matrix, kind=kind)
    save(ax, output, style.dpi)
