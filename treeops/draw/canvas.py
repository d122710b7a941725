"""What all matplotlib pictures share: the axis, literal text, and saving."""

import heapq
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from treeops.draw.layout import readable
from treeops.errors import TreeopsError, import_extra, warn
from treeops.runtime.files import PathLike, suffix_of, writing_bytes
from treeops.runtime.hints import PassedOn
from treeops.tree.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

PICTURES = (".svg", ".png", ".pdf")
MAX_LEAVES = 200_000
SMALLEST_TEXT = 3  # points
FONT_SIZE = 8  # points, as journals ask for
DPI = 150
_MOST_PIXELS = 30_000  # along one side; matplotlib takes few more
_MEASURED = 20  # texts, the longest by their characters, among which the widest is sought
# Without these, matplotlib would take a name such as $1$ for mathematics.
LITERAL: dict[str, PassedOn] = {"parse_math": False, "usetex": False}
# Lines with their width in points, which cover something that no text may overprint.
Ink = tuple[Any, float]


def axis(ax: "Axes | None", width: float, height: float) -> "Axes":
    """The given axis, or a new one in a figure of this many inches."""
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "plot")
    margins = 0.5 / width, 0.6 / height
    box = *margins, 1 - 2 * margins[0], 1 - 2 * margins[1]
    return pyplot.figure(figsize=(width, height)).add_axes(box)


def size_in_points(ax: "Axes") -> tuple[float, float]:
    return ax.bbox.width * 72 / ax.figure.dpi, ax.bbox.height * 72 / ax.figure.dpi


def write(ax: "Axes", x: float, y: float, text: str, **style: PassedOn) -> "Text":
    return ax.text(x, y, readable(text), **{"va": "center", **style}, **LITERAL)


def lines(
    ax: "Axes", points: Iterable[Floats], colours: Sequence[str], width: Any, **style: PassedOn
) -> None:
    from matplotlib.collections import LineCollection

    style = {"capstyle": "round", "colors": colours, "linewidths": width, **style}
    ax.add_collection(LineCollection(list(points), **style))


def areas(
    ax: "Axes", outlines: Iterable[Floats], colours: Sequence[Any], **style: PassedOn
) -> None:
    from matplotlib.collections import PolyCollection

    style = {"facecolors": colours, "linewidths": 0, **style}
    ax.add_collection(PolyCollection(list(outlines), **style))


def text_width(texts: Iterable[str], size: float, weight: Any = "normal") -> float:
    """In points, of the widest."""
    font = import_extra("matplotlib.font_manager", "plot").FontProperties(size=size, weight=weight)
    measure = import_extra("matplotlib.textpath", "plot").text_to_path.get_text_width_height_descent
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `save` tells of missing glyphs
        longest = heapq.nlargest(_MEASURED, texts, key=len)
        return max((measure(readable(text), font, False)[0] for text in longest), default=0)


def check_size(leaves: int) -> None:
    if leaves > MAX_LEAVES:
        raise TreeopsError(
            f"a picture takes up to {MAX_LEAVES:,} leaves; 'edit extract' takes a clade"
        )


def check_picture_path(path: PathLike) -> None:
    if suffix_of(path) not in PICTURES:
        raise TreeopsError(f"{path}: a picture's name ends in one of {', '.join(PICTURES)}")
    import_extra("matplotlib", "plot").use("agg")


def save(ax: Any, path: PathLike, dpi: float = DPI, trimmed: bool = True) -> None:
    """Unless it is `trimmed` to what it shows, the file has the figure's size."""
    import matplotlib

    dpi = min(dpi, _MOST_PIXELS / max(ax.figure.get_size_inches()))
    style: PassedOn = {"svg.fonttype": "none", "svg.hashsalt": "treeops", "pdf.fonttype": 42}
    dated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix_of(path))
    with (
        writing_bytes(path) as file,
        matplotlib.rc_context(style),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        box = "tight" if trimmed else ax.figure.bbox_inches.frozen()
        ax.figure.savefig(
            file, format=suffix_of(path)[1:], dpi=dpi, bbox_inches=box, metadata=dated
        )
    if suffix_of(path) != ".svg" and any("Glyph" in str(one.message) for one in caught):
        warn("the font lacks some characters of the names; an .svg file keeps them")
