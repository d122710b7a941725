"""Colours: the default ones, named palettes, and a user's table of them."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, import_extra, nearest, shown
from treeops.io.tables.cells import from_cell
from treeops.io.tables.names import text_grid
from treeops.io.text import Source, opened
from treeops.runtime.hints import PassedOn
from treeops.tree.arrays import Floats
from treeops.tree.names import loosely

INK, FAINT, PALE = "#333333", "#666666", "#c4c4c4"
# The first six are Okabe and Ito's, which colour-blind readers tell apart.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#7b3294", "#8c564b", "#9aa200", "#e7298a", "#1b2a6b", "#b2182b"),
)
# For what must not be taken for the above. They suit areas, and are too light for thin lines.
LIGHT_COLOURS = (
    *("#ffe066", "#8dd3c7", "#fb9a99", "#b9aee8", "#b3de69", "#fdbf6f"),
    *("#b5dcf7", "#fccde5", "#c9ab8a", "#3fe0e0", "#d98cf0", "#d9f0c2"),
)
# Viridis, magma and blues, spelled out so that a page needs no matplotlib.
GRADIENTS = (
    ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"),
    ("#1d1147", "#51127c", "#832681", "#b73779", "#e75263", "#fc8961", "#fec488"),
    ("#c6dbef", "#9ecae1", "#6baed6", "#4292c6", "#2171b5", "#08519c", "#08306b"),
)
_HEX = re.compile(r"(?i)#(?:[0-9a-f]{3}|[0-9a-f]{6}(?:[0-9a-f]{2})?)")
_MOST_QUALITATIVE = 20  # a colormap with more entries than tab20 is a gradient
_STOPS = 33  # of a named gradient; straight lines between them stay within a shade of it
_ALIKE = 40  # colours nearer than this in RGB, from 0 to 255, are taken for one another
_LUMA = np.array([0.299, 0.587, 0.114]) / 255


class Palette(NamedTuple):
    colours: Sequence[str]
    is_gradient: bool


def colour_in(given: object) -> str | None:
    """As #rrggbb, or None if it is no colour. Only names and tuples need matplotlib."""
    if isinstance(given, str) and _HEX.fullmatch(text := given.strip().lower()):
        return text[:7] if len(text) > 4 else "#" + "".join(2 * digit for digit in text[1:])
    if isinstance(given, str) and not re.fullmatch(r"[A-Za-z][A-Za-z :]+", given.strip()):
        return None  # matplotlib would take 1 for white and b for blue
    colors = import_extra("matplotlib.colors", "plot")
    given = given.replace(" ", "").lower() if isinstance(given, str) else given
    return colors.to_hex(given) if colors.is_color_like(given) and given != "none" else None


def checked_colour(given: object, owner: str) -> str:
    if (colour := colour_in(given)) is None:
        raise TreeopsError(
            f"{owner}: {shown(given)} is no colour",
            "write one as #1f77b4 or as a name such as teal",
        )
    return colour


def palette_named(name: str) -> Palette:
    if name == "default":
        return Palette(COLOURS, False)
    matplotlib = import_extra("matplotlib", "plot")
    known = {map_name.lower(): map_name for map_name in matplotlib.colormaps}
    if name.lower() not in known:
        raise TreeopsError(
            f"there is no palette {shown(name)}{nearest(name, known.values())}",
            "the names are matplotlib's, such as tab20, Set2 and viridis",
        )
    colormap = matplotlib.colormaps[known[name.lower()]]
    is_gradient = colormap.N > _MOST_QUALITATIVE
    places = np.linspace(0, 1, _STOPS) if is_gradient else np.arange(colormap.N)
    return Palette([*map(matplotlib.colors.to_hex, colormap(places))], is_gradient)


def read_colours(source: Source, encoding: str | None = None) -> dict[str, object]:
    """Rows of value and colour; or of column, value and colour, as in Nextstrain's colors.tsv.

    The first kind maps each value to its colour, and the second each column to such a mapping.
    """
    with opened(source, encoding) as file:
        grid = text_grid(file)
    rows = [[from_cell(cell) for cell in row] for row in grid.cells.tolist()]
    filled = [place for place, cells in enumerate(zip(*rows)) if any(cells)]
    counts = {place: sum(bool(colour_in(row[place])) for row in rows) for place in filled}
    last = max(reversed(filled), key=counts.__getitem__)
    if not counts[last] or len(filled) < 2:
        raise TreeopsError(f"{file.name}: each row wants a value and then a colour such as #1f77b4")
    # The colour comes last, after the value and perhaps the column; or else all is the other way.
    keys = [place for place in filled if place < last][-2:] or filled[1:3][::-1]
    if len(keys) > 1 and all(row[keys[0]].isdecimal() for row in rows[1:]):
        keys = keys[1:]  # R and pandas put the rows' numbers first
    top = next(n for n, row in enumerate(rows) if colour_in(row[last]) or row[last][:1] == "#")
    palette: dict[str, PassedOn] = {}
    titles: dict[str, str] = {}
    for line, row in zip(grid.lines[top:], rows[top:]):
        if not (row[last] and (value := row[keys[-1]])):
            continue
        title = titles.setdefault(loosely(row[keys[0]]), row[keys[0]])
        column_palette = palette.setdefault(title, {}) if len(keys) > 1 else palette
        colour = checked_colour(row[last], f"{file.name}, line {line}")
        if column_palette.setdefault(value, colour) != colour:
            raise TreeopsError(f"{file.name}, line {line}: {shown(value)} has two colours")
    if not palette:
        raise TreeopsError(f"{file.name}: no row has both a value and a colour")
    return palette


def _rgb(colours: Iterable[str]) -> Floats:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], float).reshape(-1, 3)


def _hex(rgb: Floats) -> str:
    return "#" + bytes(map(round, rgb.tolist())).hex()


def blend(stops: Sequence[str], count: int) -> list[str]:
    """`count` colours, evenly along a gradient."""
    places, known = np.linspace(0, 1, count), np.linspace(0, 1, len(stops))
    return [*map(_hex, np.array([np.interp(places, known, part) for part in _rgb(stops).T]).T)]


def no_lighter_than(colour: str, most: float) -> str:
    """Darkened so that it shows on white; `most` runs from 0 for black to 1 for white."""
    (rgb,) = _rgb([colour])
    return colour if (luma := rgb @ _LUMA) <= most else _hex(rgb * most / luma)


def unlike(colours: Sequence[str], taken: Iterable[str]) -> list[str]:
    """The colours, with those that look like a taken one moved to the end."""
    apart = np.linalg.norm(_rgb(colours)[:, None] - _rgb(taken), axis=2).min(axis=1, initial=255)
    return [colours[place] for place in np.argsort(-np.minimum(apart, _ALIKE), kind="stable")]
