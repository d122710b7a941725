"""What all matplotlib pictures share: the axis, literal text, and saving."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from treeops.draw.layout import readable
from treeops.errors import TreeopsError, import_extra, warn
from treeops.runtime.files import PathLike, suffix_of, writing_bytes
from treeops.tree.arrays import Floats

PICTURES = (".svg", ".png", ".pdf")
MAX_LEAVES = 200_000
SMALLEST_TEXT = 3  # points
INK, FAINT, PALE = "#333333", "#666666", "#c4c4c4"
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#7b3294", "#8c564b", "#9aa200", "#e7298a", "#17becf", "#b2182b"),
)
# Without these, matplotlib would take a name such as $1$ for mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def axis(ax: Any, width: float, height: float) -> Any:
    """The given axis, or a new one in a figure of this many inches."""
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "plot")
    margins = 0.5 / width, 0.6 / height
    box = *margins, 1 - 2 * margins[0], 1 - 2 * margins[1]
    return pyplot.figure(figsize=(width, height)).add_axes(box)


def size_in_points(ax: Any) -> tuple[float, float]:
    return ax.bbox.width * 72 / ax.figure.dpi, ax.bbox.height * 72 / ax.figure.dpi


def write(ax: Any, x: float, y: float, text: str, **style: Any) -> None:
    ax.text(x, y, readable(text), **{"va": "center", **style}, **LITERAL)


def lines(ax: Any, points: Iterable[Floats], colours: Sequence[str], width: Any) -> None:
    from matplotlib.collections import LineCollection

    ax.add_collection(
        LineCollection(list(points), colors=colours, linewidths=width, capstyle="round")
    )


def text_width(texts: Iterable[str], size: float) -> float:
    """In points, of the widest; near enough for the usual fonts."""
    return (0.62 * max((len(readable(text)) for text in texts), default=0) + 1) * size


def check_size(leaves: int) -> None:
    if leaves > MAX_LEAVES:
        raise TreeopsError(
            f"a picture takes up to {MAX_LEAVES:,} leaves; 'edit extract' takes a clade"
        )


def check_picture_path(path: PathLike) -> None:
    if suffix_of(path) not in PICTURES:
        raise TreeopsError(f"{path}: a picture's name ends in one of {', '.join(PICTURES)}")
    import_extra("matplotlib", "plot").use("agg")


def save(ax: Any, path: PathLike) -> None:
    import matplotlib

    dpi = min(150, 30_000 / max(ax.figure.get_size_inches()))
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "treeops", "pdf.fonttype": 42}
    dated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix_of(path))
    with (
        writing_bytes(path) as file,
        matplotlib.rc_context(style),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        ax.figure.savefig(
            file, format=suffix_of(path)[1:], dpi=dpi, bbox_inches="tight", metadata=dated
        )
    if suffix_of(path) != ".svg" and any("Glyph" in str(one.message) for one in caught):
        warn("the font lacks some characters of the names; an .svg file keeps them")
