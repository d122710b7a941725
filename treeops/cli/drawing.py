"""draw."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import treeops
from treeops.cli import choosing, comparison_options, cutting, options
from treeops.cli.comparing import note_pruned, note_ties
from treeops.cli.comparison_options import refuse
from treeops.cli.messages import note, progress
from treeops.cli.sources import Reading, split_at_commas
from treeops.errors import TreeopsError, errors_at, shown
from treeops.runtime.effects import took_effect
from treeops.runtime.files import suffix_of, writing_text

if TYPE_CHECKING:
    from treeops.tree import Tree

_CUT = "count", "height", "min_size"
_COLUMNS = "labels", "columns", "key", "palettes", "top"
_OF_ONE_PICTURE = (
    *("colour_on", "axis", "last_date", "hpd", "supports", "support_style"),
    *("highlight", "clade_labels", "fold", "circular", "size", "font_size", "tip_names"),
)
_INCHES = {"": 1, "in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4}


class _Size(click.ParamType):
    name = "size"
    _FORM = re.compile(r"(?i)([0-9]*\.?[0-9]+) *[x×] *([0-9]*\.?[0-9]+) *(in|cm|mm|)")

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not (match := self._FORM.fullmatch(value.strip())):
            self.fail(f"{value!r} is no size such as 7x9 in inches, or 180x240mm", param, ctx)
        return tuple(float(side) * _INCHES[match[3].lower()] for side in match.groups()[:2])


def _palette(words: tuple[str, ...], titles: list[str], reading: Reading) -> dict[str, Any] | None:
    """Each word is [COLUMN=]PALETTE: a table, colours between commas, or a name."""
    from treeops.draw.palettes import read_colours
    from treeops.query.rows import title_among

    found: dict[str, Any] = {}
    if words and not titles:
        raise click.UsageError("--palette goes with --labels or --column")
    for word in words:
        title, _, given = ("", "", word) if os.path.exists(word) else word.rpartition("=")
        title = title and title_among(title, titles, "--palette: no --column is")
        is_list = "," in given or given.startswith("#")
        if os.path.exists(given) or (suffix_of(given) and not is_list):
            table = read_colours(given, reading.encoding)
            found |= {title: table.get(title, table)} if title else table
        else:
            found[title or titles[0]] = given.split(",") if is_list else given
    return found or None


def _colouring(
    tree: "Tree", source: str, given: dict[str, Any], reading: Reading
) -> tuple[dict[str, str], dict[str, Any]]:
    """The columns by the titles that they get; and the table, the palette and the top."""
    from treeops.io.tables.metadata import metadata_for
    from treeops.query.rows import title_among, titles_of

    place, wanted = given["labels"], given["columns"]
    rows: Any = None
    columns = {title: title for title in wanted}
    if place:
        leaves = set(tree.leaf_names)
        rows, every_title = metadata_for(place, leaves, given["key"], reading.encoding)
        if not (titles := list(next(iter(rows.values()), ()))):
            raise TreeopsError(f"{place}: two columns are wanted, the leaf's name and its label")
        if leaves.isdisjoint(rows):
            raise TreeopsError(f"{place}: no leaf has a row; do the names match?")
        if not wanted and len(titles) > 1:
            note(f"{place}: the labels are those of {shown(titles[0])}; --column names another")
        numbered = {str(number): title for number, title in enumerate(every_title, 1)}
        wanted = [c if c in every_title else numbered.get(c, c) for c in wanted]
        known = [*titles_of(rows), *tree._annotation_texts]
        with errors_at(place):
            columns = {(own := title_among(title, known)): own for title in wanted}
        columns = columns or {titles[0] if len(titles) > 1 else "": titles[0]}
    elif given["key"] is not None:
        raise click.UsageError("--key goes with --labels")
    elif wanted and not (
        (rows := choosing.stored_table([source], wanted)) or tree._annotation_texts
    ):
        raise click.UsageError("--column belongs to --labels, as the tree has no annotations")
    palette = _palette(given["palettes"], [*columns.values()], reading)
    return columns, {"table": rows, "palette": palette, "top": given["top"]}


def _clade(word: str, tree: "Tree", table: Any) -> Any:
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


def _draw_one(place: str, reading: Reading, output: str, dpi: int, given: dict[str, Any]) -> None:
    from treeops.draw.canvas import save

    (tree,) = reading.single_trees(place)
    if given["lengths"] and not (abs(tree.lengths[1:]) > 0).any():
        raise TreeopsError(f"{place} has no branch lengths, so it cannot be drawn to scale")
    strips, style = _colouring(tree, place, given, reading)
    style |= {"strips": strips, "lengths": given["lengths"] is not False}
    if _is_page(output):
        with progress("drawing"):
            _write_page(treeops.draw.tree_page(tree, name=Path(place).name, **style), output)
        return
    style |= {name: given[name] for name in (*_CUT, *_OF_ONE_PICTURE, "min_support")}
    for name in ("highlight", "fold"):
        with errors_at(f"--{name}"):
            style[name] = [_clade(word, tree, style["table"]) for word in given[name]]
    with errors_at("--clade-label"):
        pairs = given["clade_labels"]
        style["clade_labels"] = [(text, _clade(word, tree, style["table"])) for word, text in pairs]
    with progress("drawing"):
        save(treeops.draw.tree(tree, **style), output, dpi, trimmed=False)


def _draw_two(
    places: tuple[str, str],
    reading: Reading,
    output: str,
    dpi: int,
    given: dict[str, Any],
    search: dict[str, Any],
) -> None:
    from treeops.draw.canvas import save
    from treeops.draw.differences import check_page_size

    first, second = reading.single_trees(*places)
    if _is_page(output) and not search["common"]:
        check_page_size(first.n_leaves)
    columns, style = _colouring(first, places[0], given, reading)
    style |= {"labels": next(iter(columns.values()), None), **{n: given[n] for n in _CUT}}
    about: Any = {
        "names": tuple(Path(own).name for own in places),
        "lengths": bool(given["lengths"]),
    }
    with progress("drawing") as report:
        found = treeops.idist(first, second, progress=report, **search)
        note_pruned(found.pruned, places)
        note_ties(found)
        if _is_page(output):
            from treeops.metrics.explaining.explanation import explained

            explanation = explained(first, second, found, search)
            _write_page(treeops.draw.path_page(explanation, **about), output)
        else:
            ax = treeops.draw.tanglegram(first, second, distance=found, **about, **style)
            save(ax, output, dpi)


def _is_page(output: str) -> bool:
    return suffix_of(output) in (".html", ".htm")


def _write_page(page: str, output: str) -> None:
    with writing_text(output) as file:
        file.write(page)


_colours = options.together(
    click.option("--labels", metavar="TABLE", help="Colour by a table of leaf names and labels."),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="COLUMN",
        help="A column of the table, by default the second, or an annotation of the tree. One "
        "tree takes several, each as a strip.",
    ),
    choosing.key,
    click.option(
        "--palette",
        "palettes",
        multiple=True,
        metavar="[COLUMN=]PALETTE",
        help="A name such as tab20 or viridis, colours between commas, or a table of values and "
        "colours; by default COLUMN__colour, if there is one.",
    ),
    click.option(
        "--top",
        type=click.IntRange(min=1),
        metavar="N",
        help="Colour the N most frequent values, and group the rest as other.",
    ),
    click.option(
        "--colour-on",
        type=click.Choice(["branches", "tips", "strips"]),
        multiple=True,
        default=["branches", "tips", "strips"],
        help="What the first column colours; by default all three.",
    ),
)
_lengths = options.together(
    click.option(
        "--lengths/--no-lengths", default=None, help="Draw to scale; by default only for one tree."
    ),
    click.option(
        "--axis",
        type=click.Choice(["scale", "distance", "height", "age", "date", "none"]),
        help="A scale bar or an axis, by default as suits the tree. age is time before present.",
    ),
    click.option(
        "--last-date", metavar="DATE", help="That of the latest leaf, for an axis of dates."
    ),
    click.option("--hpd/--no-hpd", default=True, help="Draw HPD bars of ages, as by default."),
)
_supports = options.together(
    click.option(
        "--supports/--no-supports", default=True, help="Show one tree's supports, as by default."
    ),
    click.option(
        "--support-style",
        type=click.Choice(["numbers", "dots", "pies"]),
        default="numbers",
        help="By default numbers. Pies show concordance, as 'support --counts' writes it.",
    ),
)
_clades = options.together(
    click.option("--highlight", multiple=True, metavar="CLADE", help="Shade a clade."),
    click.option(
        "--clade-label",
        "clade_labels",
        multiple=True,
        nargs=2,
        metavar="CLADE TEXT",
        help="Write a text beside a clade.",
    ),
    click.option("--fold", multiple=True, metavar="CLADE", help="Draw a clade as a wedge."),
)
_form = options.together(
    click.option("--circular", is_flag=True, help="Draw one tree around its root."),
    click.option(
        "--size", type=_Size(), metavar="WxH", help="In inches, or as 180x240mm; by default a page."
    ),
    click.option("--font-size", type=float, metavar="PT", help="In points; 8 by default."),
    click.option(
        "--tip-names/--no-tip-names",
        default=None,
        help="Name the leaves; by default if that is readable.",
    ),
    click.option(
        "--dpi",
        type=click.IntRange(10, 2400),
        default=150,
        metavar="N",
        help="A PNG's pixels an inch; 150 by default.",
    ),
)


@click.command(
    epilog="Example: treeops draw tree.nwk --labels meta.csv --column country -o tree.pdf"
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
@options.cutting
@cutting.min_size
@_colours
@_lengths
@_supports
@_clades
@_form
@click.option(
    "--heatmap", is_flag=True, help="A is a matrix: draw its distances as a clustered heat map."
)
@options.matrix_kind
@comparison_options.comparing
@options.time_limit
@options.reading
def draw(
    a: str,
    b: str | None,
    output: str,
    dpi: int,
    heatmap: bool,
    kind: str | None,
    reading: Reading,
    **search: Any,
) -> None:
    """Draw a tree, or two trees and how they differ.

    Two trees give a tanglegram. As .html, one tree gives a page to explore it, and two a page to
    explore their difference and play the path.

    For one tree, --min-support shows only the supports from that threshold. A CLADE is an inner
    node's name, leaves between commas for all under their MRCA, or COLUMN=VALUE.
    """
    from treeops.draw.canvas import check_picture_path, save

    given = {name: search.pop(name) for name in (*_CUT, *_COLUMNS, *_OF_ONE_PICTURE, "lengths")}
    took_effect("dpi", suffix_of(output) == ".png")
    for name in ("supports",) * (b is not None) + ("top",) * bool(
        given["labels"] or given["columns"]
    ):
        took_effect(name)
    refuse([] if heatmap else ["kind"], "it is for the matrix of a heat map")
    if _is_page(output):
        refuse([*_CUT, *_OF_ONE_PICTURE, "heatmap", "dpi"], "it is for a picture, not a page")
    else:
        check_picture_path(output)
    if b is not None:
        without = {"supports"} if not given["supports"] else set()  # a tanglegram shows none
        refuse({"heatmap", *_OF_ONE_PICTURE} - without, "it is for one file")
        refuse(_COLUMNS if _is_page(output) else (), "this page is coloured by its regions")
        if len(given["columns"]) > 1:
            raise click.UsageError("a tanglegram is coloured by one --column")
        _draw_two((a, b), reading, output, dpi, given, search)
        return
    if not (heatmap or _is_page(output)):
        given["min_support"] = search.pop("min_support")
    refuse(search, "it is for comparing two trees")
    if not heatmap:
        _draw_one(a, reading, output, dpi, given)
        return
    refuse(given, "a heat map shows no tree")
    from treeops.io.results.matrices import read_matrix

    matrix = read_matrix(a, reading.encoding, kind)
    with errors_at(a):
        ax = treeops.draw.heatmap(matrix, kind=kind)
    save(ax, output, dpi)
