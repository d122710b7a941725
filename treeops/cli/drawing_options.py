"""The options of draw, grouped by what they style. The fields are those of `draw.tree`."""

import re
from typing import NamedTuple

import click

from treeops.cli import choosing, cutting, options

_INCHES = {"": 1, "in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4}


class ClusterCut(NamedTuple):
    count: int | None  # type: ignore[assignment]
    height: float | None
    min_size: int | str | None


class Colours(NamedTuple):
    labels: str | None  # a table
    columns: tuple[str, ...]
    key: str | None
    palettes: tuple[str, ...]
    top: int | None
    colour_on: tuple[str, ...]


class Lengths(NamedTuple):
    lengths: bool | None
    axis: str | None
    last_date: str | None
    hpd: bool


class SupportMarks(NamedTuple):
    supports: bool
    support_style: str


class CladeMarks(NamedTuple):
    highlight: tuple[str, ...]
    clade_labels: tuple[tuple[str, str], ...]
    fold: tuple[str, ...]


class FigureForm(NamedTuple):
    circular: bool
    size: tuple[float, float] | None
    font_size: float | None
    tip_names: bool | None
    italic: bool
    title: str
    unit: str


class Style(NamedTuple):
    cut: ClusterCut
    colours: Colours
    lengths: Lengths
    supports: SupportMarks
    clades: CladeMarks
    form: FigureForm
    dpi: int


# What the page for one tree shares with its picture.
OF_ONE_PAGE = (*Lengths._fields[1:], "supports")
# What no drawing of two trees has.
OF_ONE_PICTURE = (
    "colour_on",
    *Lengths._fields[1:],
    *SupportMarks._fields,
    *CladeMarks._fields,
    *FigureForm._fields,
)


class _FigureSize(click.ParamType):
    name = "size"
    _FORM = re.compile(r"(?i)([0-9]*\.?[0-9]+) *[x×] *([0-9]*\.?[0-9]+) *(in|cm|mm|)")

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        if not (match := self._FORM.fullmatch(value.strip())):
            self.fail(f"{value!r} is no size such as 7x9 in inches, or 180x240mm", param, ctx)
        return tuple(float(side) * _INCHES[match[3].lower()] for side in match.groups()[:2])


_cut = options.bundle("cut", ClusterCut, options.cutting, cutting.min_size)
_colours = options.bundle(
    "colours",
    Colours,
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
_lengths = options.bundle(
    "lengths",
    Lengths,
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
_supports = options.bundle(
    "supports",
    SupportMarks,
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
_clades = options.bundle(
    "clades",
    CladeMarks,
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
_form = options.bundle(
    "form",
    FigureForm,
    click.option("--circular", is_flag=True, help="Draw one tree around its root."),
    click.option(
        "--size",
        type=_FigureSize(),
        metavar="WxH",
        help="In inches, or as 180x240mm; by default a page.",
    ),
    click.option("--font-size", type=float, metavar="PT", help="In points; 8 by default."),
    click.option(
        "--tip-names/--no-tip-names",
        default=None,
        help="Name the leaves; by default if that is readable.",
    ),
    options.switch("--italic", help="Set names in italics, with blanks for underscores."),
    click.option("--title", default="", metavar="TEXT", help="A line above the figure."),
    click.option("--unit", default="", metavar="TEXT", help="Of the axis or the scale bar."),
)
_dpi = click.option(
    "--dpi",
    type=click.IntRange(10, 2400),
    default=150,
    metavar="N",
    help="A PNG's pixels an inch; 150 by default.",
)
style = options.bundle(
    "style", Style, _cut, _colours, _lengths, _supports, _clades, _form, _dpi, of=Style._fields
)
