"""The legend and the colour bars of a picture, stacked so that none overprints another."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from treeops.draw.canvas import FONT_SIZE, LITERAL, size_in_points, text_width
from treeops.draw.colouring import Bar, Scale
from treeops.draw.layout import readable
from treeops.draw.palettes import INK
from treeops.draw.ticks import date_ticks, number_ticks
from treeops.runtime.hints import PassedOn

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# In font sizes: a row; a key with the space after it; the space between columns.
_ROW, _KEY, _APART = 1.5, 1.6, 1.2
# Likewise: a bar's length and thickness, the room for its title, and all that it takes downwards.
_BAR_LENGTH, _BAR_THICKNESS, _BAR_TITLE, _BAR_BLOCK = 12, 0.9, 1.5, 5.2
_LEAST_ROWS = 4  # of a column: a heading and a few entries
_LONGEST = 40  # characters of an entry


class Entry(NamedTuple):
    """A row of the legend. Without a colour it is a heading, or a gap."""

    text: str = ""
    colour: str | None = None
    marker: str | None = None  # or else a square


def section(
    title: str, entries: Sequence[tuple[str, str]], marker: str | None = None
) -> list[Entry]:
    heading = [Entry(title)] if title and entries else []
    return heading + [Entry(text, colour, marker) for text, colour in entries]


class Legend:
    def __init__(
        self, scales: Sequence[Scale], more: Sequence[list[Entry]] = (), font: float = FONT_SIZE
    ) -> None:
        self._bars = [(scale.title, scale.bar) for scale in scales if scale.bar]
        sections = [*(section(scale.title, scale.entries) for scale in scales), *more]
        self._entries = [entry for section in sections if section for entry in (Entry(), *section)][
            1:
        ]
        self._font = font

    @property
    def height(self) -> float:
        """In points, if it has one column."""
        return self._font * (_BAR_BLOCK * len(self._bars) + _ROW * len(self._entries))

    def _columns(self, height: float) -> list[list[Entry]]:
        """Equally long, and none ends in a heading."""
        room = max(_LEAST_ROWS, int((height / self._font - _BAR_BLOCK * len(self._bars)) / _ROW))
        count = max(1, -(-len(self._entries) // room))
        rows = min(room, -(-len(self._entries) // count) + 2 * (count > 1))
        columns: list[list[Entry]] = []
        for entry in self._entries:
            if not columns or len(columns[-1]) >= rows - (entry.colour is None):
                columns.append([])
            if columns[-1] or entry != Entry():
                columns[-1].append(entry)
        return [column + [Entry()] * (rows - len(column)) for column in columns]

    def width(self, height: float) -> float:
        """In points, with the space before it, where it may be `height` points tall."""
        font = self._font

        def widest(texts: Iterable[str], weight: str) -> float:
            return text_width([readable(text, _LONGEST) for text in texts], font, weight)

        of_entries = sum(
            font * (_KEY + _APART)
            + max(
                widest((entry.text for entry in column if entry.colour), "normal"),
                widest((entry.text for entry in column if not entry.colour), "bold"),
            )
            for column in self._columns(height)
        )
        titles = widest((title for title, _ in self._bars), "bold")
        of_bars = max(font * (_BAR_LENGTH + _KEY), titles) + font * _APART
        return max(of_entries, of_bars if self._bars else 0)

    def draw(self, ax: "Axes", left: float | None = None) -> None:
        """From `left` points along the axis's top; by default beside the axis."""
        (width, height), font = size_in_points(ax), self._font
        x = ((width if left is None else left) + _APART * font) / width
        for place, (title, bar) in enumerate(self._bars):
            y = 1 - font * (_BAR_BLOCK * place + _BAR_TITLE + _BAR_THICKNESS) / height
            box = x, y, font * _BAR_LENGTH / width, font * _BAR_THICKNESS / height
            _draw_bar(ax.inset_axes(box), title, bar, font)
        if columns := self._columns(height):
            _draw_entries(ax, columns, (x, 1 - font * _BAR_BLOCK * len(self._bars) / height), font)


def _draw_entries(ax: "Axes", columns: list[list[Entry]], corner: object, font: float) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.transforms import ScaledTranslation

    def key(entry: Entry) -> "Artist":
        if entry.marker is None:
            return Patch(facecolor=entry.colour, linewidth=0, visible=entry.colour is not None)
        style: dict[str, PassedOn] = {
            "markeredgecolor": INK,
            "markeredgewidth": 0.4,
            "markersize": 0.65 * font,
        }
        return Line2D([], [], color=entry.colour, marker=entry.marker, linestyle="", **style)

    entries = [entry for column in columns for entry in column]
    box = ax.legend(
        [*map(key, entries)],
        ["label"] * len(entries),  # matplotlib would drop a text that starts with an underscore
        loc="upper left",
        bbox_to_anchor=corner,
        ncols=len(columns),
        fontsize=font,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        labelspacing=0.3,
        handlelength=1,
        handleheight=0.9,
        handletextpad=_KEY - 1.1,
        columnspacing=_APART,
    )
    for text, entry in zip(box.get_texts(), entries):
        text.set(text=readable(entry.text, _LONGEST), **LITERAL)
        if entry.colour is None:  # a heading starts where the keys do
            back = ScaledTranslation((0.1 - _KEY) * font / 72, 0, ax.figure.dpi_scale_trans)
            text.set(weight="bold", transform=text.get_transform() + back)


def bar_ticks(bar: Bar) -> dict[float, str]:
    """The same in a picture and on a page."""
    return (date_ticks if bar.is_dates else number_ticks)(bar.low, bar.high, _BAR_LENGTH)


def _draw_bar(ax: Any, title: str, bar: Bar, font: float) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize

    shades = ScalarMappable(Normalize(bar.low, bar.high), ListedColormap(list(bar.colours)))
    extend = ("neither", "min", "max", "both")[bar.is_clipped[0] + 2 * bar.is_clipped[1]]
    drawn = ax.figure.colorbar(shades, cax=ax, orientation="horizontal", extend=extend)
    drawn.solids.set(rasterized=False, edgecolor="face", linewidth=0.8)  # so that no seams show
    drawn.outline.set_linewidth(0.4)
    ticks = bar_ticks(bar)
    drawn.set_ticks([*ticks], labels=[*ticks.values()], **LITERAL)
    ax.tick_params(labelsize=0.9 * font, length=2, width=0.4, pad=1.5)
    style = {"size": font, "weight": "bold", "loc": "left", "pad": 0.4 * font}
    ax.set_title(readable(title, _LONGEST), **style, **LITERAL)
