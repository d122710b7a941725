"""A look of its own for each label, and legends that say which is which."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from treeops.draw.canvas import COLOURS, LITERAL, size_in_points
from treeops.draw.layout import readable
from treeops.errors import TreeopsError

MAX_LABELS = 240
# Past the colours that anyone can tell apart, a pattern or a marker tells the rounds apart too.
_HATCHES = ("", "//////", "......", "xxxxxx", "\\" * 6, "||||||", "------", "++++++")
_MARKERS = "o^sDvP*X"
_LIGHTENING = (0, 0.35, -0.4, 0.18, -0.2, 0.5, -0.6)
_FONT, _ROW = 8, 11.5  # points


class Look(NamedTuple):
    colour: str
    hatch: str
    marker: str


def _look(number: int) -> Look:
    turn, place = divmod(number, len(COLOURS))
    lap, shade = divmod(turn, len(_LIGHTENING))
    change = _LIGHTENING[shade] + 0.04 * lap  # towards white, or below 0 towards black
    parts = bytes.fromhex(COLOURS[place][1:])
    mixed = (part + change * (255 - part if change > 0 else part) for part in parts)
    colour = "#" + bytes(map(round, mixed)).hex()
    return Look(colour, _HATCHES[turn % len(_HATCHES)], _MARKERS[turn % len(_MARKERS)])


def looks_of(labels: Iterable[Any]) -> dict[Any, Look]:
    """The most frequent labels get the plainest."""
    different = [label for label, _ in Counter(labels).most_common()]
    if len(different) > MAX_LABELS:
        raise TreeopsError(
            f"a picture tells up to {MAX_LABELS} labels apart, and here there are "
            f"{len(different):,}",
            "choose a column with fewer",
        )
    return {label: _look(number) for number, label in enumerate(different)}


def legend(
    ax: Any, groups: Sequence[tuple[str, Mapping[Any, Look]]], patterned: bool = False
) -> None:
    """Beside the axis, with a heading for each group, in as many columns as it takes."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    keys: list[Any] = []
    texts: list[tuple[str, str]] = []
    for title, looks in groups:
        if title:
            keys.append(Patch(visible=False))
            texts.append((title, "bold"))
        for label in sorted(
            looks, key=lambda label: (len(str(label)) * str(label).isdigit(), str(label))
        ):
            colour, hatch, marker = looks[label]
            swatch = Patch(facecolor=colour, hatch=hatch, edgecolor="white", linewidth=0)
            keys.append(swatch if patterned else Line2D([], [], color=colour, marker=marker, ls=""))
            texts.append((str(label), "normal"))
    rows = max(12, int(size_in_points(ax)[1] / _ROW))
    box = ax.legend(
        keys,
        ["label"] * len(keys),  # matplotlib would drop a text that starts with an underscore
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=_FONT,
        labelspacing=0.3,
        ncols=-(-len(keys) // rows),
    )
    for own, (text, weight) in zip(box.get_texts(), texts):
        own.set(text=readable(text, 40), weight=weight, **LITERAL)
