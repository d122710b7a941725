"""Which colour each value of a column gets, and so each node."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from treeops.draw.columns import Column, pure_labels, quantities
from treeops.draw.palettes import (
    COLOURS,
    GRADIENTS,
    INK,
    LIGHT_COLOURS,
    PALE,
    Palette,
    blend,
    checked_colour,
    no_lighter_than,
    palette_named,
    unlike,
)
from treeops.errors import TreeopsError, listed, shown, warn
from treeops.runtime.effects import took_effect
from treeops.tree import Tree
from treeops.tree.annotations import number_in
from treeops.tree.names import loosely

_SHADES = 128  # of a gradient; the eye sees no steps between them
# A gradient stops short of the last percents at an end, if they add this share to the bulk's span.
_TAIL, _FAR = 2, 0.75
# Of the colours that come with a column, a legend lists so many; nobody tells more apart. Numbers
# that have more get a bar.
_MOST_LISTED = 20
LIGHTEST_LINE, LIGHTEST_TEXT = 0.72, 0.5  # as they must show on white


class Bar(NamedTuple):
    """A colour bar: colours at equal distances from `low` to `high`."""

    colours: Sequence[str]
    low: float
    high: float
    is_clipped: tuple[bool, bool] = False, False  # whether values lie beyond either end
    is_dates: bool = False


class Scale(NamedTuple):
    """A column's colours, with either the entries of its legend or a bar."""

    title: str
    colours: dict[str, str]  # of each value
    entries: Sequence[tuple[str, str]] = ()  # text and colour
    bar: Bar | None = None


def _in_reading_order(values: Iterable[str]) -> list[str]:
    """With 9 before 10."""
    values = list(values)
    if all(number_in(value) is not None for value in values):
        return sorted(values, key=float)
    return sorted(
        values, key=lambda text: re.sub(r"[0-9]+", lambda n: n[0].zfill(20), text.casefold())
    )


def _classes(title: str, counts: Counter[str], colours: dict[str, str]) -> Scale:
    """Values without a colour are grouped as "other"."""
    entries = [(value, colours[value]) for value in _in_reading_order(colours)]
    if rest := [value for value in counts if value not in colours]:
        entries.append((rest[0] if len(rest) == 1 else f"other ({len(rest):,} values)", PALE))
    return Scale(title, dict.fromkeys(rest, PALE) | colours, entries)


def _gradient(
    title: str, counts: Counter[str], numbers: dict[str, float], stops: Sequence[str]
) -> Scale:
    numbers = {value: number for value, number in numbers.items() if number == number}
    values = np.array([*numbers.values()])
    low, high = values.min(), values.max()
    inner = np.percentile(
        values.repeat([counts[number] for number in numbers]), [_TAIL, 100 - _TAIL]
    )
    if (bulk := inner[1] - inner[0]) > 0:
        low = inner[0] if inner[0] - low > _FAR * bulk else low
        high = inner[1] if high - inner[1] > _FAR * bulk else high
    shades = blend(stops, _SHADES)
    places = np.rint(np.clip((values - low) / (high - low), 0, 1) * (_SHADES - 1)).astype(int)
    is_clipped = bool(values.min() < low), bool(values.max() > high)
    is_dates = any(number_in(value) is None for value in numbers)
    bar = Bar(shades, float(low), float(high), is_clipped, is_dates)
    return Scale(title, dict(zip(numbers, map(shades.__getitem__, places.tolist()))), bar=bar)


def _of_own_colours(
    title: str, counts: Counter[str], stated_colours: dict[str, str], top: int | None
) -> Scale:
    colours = {
        value: stated_colours[value] for value, _ in counts.most_common() if value in stated_colours
    }
    numbers = quantities(counts)
    if numbers and len(counts) == len(colours) > _MOST_LISTED:
        # Each place on the bar has the colour of the nearest value, so its ticks tell the values.
        values = sorted((v for v in colours if not np.isnan(numbers[v])), key=numbers.__getitem__)
        amounts = np.array([numbers[value] for value in values])
        places = np.linspace(amounts[0], amounts[-1], 2 * _SHADES)
        shades = [
            colours[values[n]] for n in ((amounts[1:] + amounts[:-1]) / 2).searchsorted(places)
        ]
        is_dates = any(number_in(value) is None for value in values)
        bar = Bar(shades, float(amounts[0]), float(amounts[-1]), is_dates=is_dates)
        return Scale(title, colours, bar=bar)
    return _classes(title, counts, dict(list(colours.items())[:top]))


def _choices(palette: object, columns: Sequence[Column]) -> list[object]:
    """What `palette` holds for each column: a name, a list, a mapping of values, or None."""
    if not hasattr(palette, "items"):  # two columns must not share their colours
        return [palette, *[None] * (len(columns) - 1)]
    palette = {str(key): entry for key, entry in palette.items()}
    values = {value for column in columns for value in column.values}
    of_columns = {
        loosely(key): entry
        for key, entry in palette.items()
        if key not in values or hasattr(entry, "items")
    }
    titles = {loosely(title) for column in columns for title in (column.title, column.name)}
    of_values = {
        key: checked_colour(colour, f"the palette has {shown(key)}, which is no column; as a value")
        for key, colour in palette.items()
        if not hasattr(colour, "items") and (key in values or loosely(key) not in titles)
    }
    choices, spelled = [], {*map(loosely, of_values)}
    for column in columns:
        column_palette = of_columns.get(loosely(column.title), of_columns.get(loosely(column.name)))
        has_one = not spelled.isdisjoint(loosely(value) for value in set(column.values) if value)
        choices.append(of_values if column_palette is None and has_one else column_palette)
    if all(choice is None for choice in choices):
        raise TreeopsError(f"the palette is for {listed(palette)}, which no column is or has")
    return choices


def _palette_of(choice: object) -> Palette:
    if isinstance(choice, str):
        return palette_named(choice)
    if not (isinstance(choice, Iterable) and (colours := list(choice))):
        raise TreeopsError(f"a palette is a name, a list or a mapping, not {shown(choice)}")
    return Palette([checked_colour(colour, "the palette") for colour in colours], False)


def _chosen_scale(column: Column, counts: Counter[str], choice: object, top: int | None) -> Scale:
    title = column.title
    if hasattr(choice, "items"):
        stated_colours = {
            str(v): checked_colour(c, f"the colour of {shown(v)}") for v, c in choice.items()
        }
        alike = {loosely(value): colour for value, colour in stated_colours.items()}
        stated_colours = {
            value: c
            for value in counts
            if (c := stated_colours.get(value) or alike.get(loosely(value)))
        }
        if not stated_colours:
            raise TreeopsError(f"the palette has a colour for none of {listed(counts)}")
        return _of_own_colours(title, counts, stated_colours, top)
    colours, is_gradient = _palette_of(choice)
    if (numbers := quantities(counts)) and (is_gradient or choice == "default"):
        return _gradient(title, counts, numbers, colours if is_gradient else GRADIENTS[0])
    most = (top or len(COLOURS)) if is_gradient else min(top or len(colours), len(colours))
    values = [value for value, _ in counts.most_common(most)]
    if is_gradient or not isinstance(choice, str):
        values = _in_reading_order(values)
    colours = blend(colours, len(values)) if is_gradient else colours
    return _classes(title, counts, dict(zip(values, colours)))


def scales_of(
    columns: Sequence[Column],
    palette: object = None,
    top: int | None = None,
    *,
    beside_a_cut: bool = False,
    most_own: int | None = _MOST_LISTED,
) -> list[Scale]:
    """The user's colours first; the other columns then take those that are left.

    Without `top`, a column keeps `most_own` of the colours that came with it.
    """
    if top is not None and not (isinstance(top, Integral) and top >= 1):
        raise TreeopsError(f"top must be a whole number from 1 up, not {shown(top)}")
    if not columns and (palette is not None or top is not None):
        raise TreeopsError("a palette and a count of colours go with a column to colour by")
    counts = [Counter(value for value in column.values if value is not None) for column in columns]
    took_effect("top", any(len(values) > min(top or 0, len(COLOURS)) for values in counts))
    scale_of_column: dict[int, Scale] = {}
    for place, (column, choice) in enumerate(zip(columns, _choices(palette, columns))):
        if choice is not None:
            scale_of_column[place] = _chosen_scale(column, counts[place], choice, top)
        elif column.colours:
            scale_of_column[place] = _of_own_colours(
                column.title, counts[place], column.colours, top or most_own
            )
            if (
                not top
                and most_own
                and len(column.colours) > most_own
                and not scale_of_column[place].bar
            ):
                logging.getLogger("treeops").info(
                    f"the {most_own} most frequent values of {shown(column.name)} got their "
                    f"colours; --top {len(column.colours)} colours all"
                )
    gradients = cycle(GRADIENTS)
    for place, column in enumerate(columns):
        if place in scale_of_column:
            continue
        if numbers := quantities(counts[place]):
            scale_of_column[place] = _gradient(
                column.title, counts[place], numbers, next(gradients)
            )
            continue
        is_light = beside_a_cut or any(scale.entries for scale in scale_of_column.values())
        pool = LIGHT_COLOURS + COLOURS if is_light else COLOURS + LIGHT_COLOURS
        values = [value for value, _ in counts[place].most_common(top or len(COLOURS))]
        if len(values) > len(pool):
            warn(
                f"the default palette has {len(pool)} colours", "a gradient such as turbo has more"
            )
        colours = dict(zip(values, unlike(pool, _taken(scale_of_column.values()))))
        scale_of_column[place] = _classes(column.title, counts[place], colours)
    return [scale_of_column[place] for place in range(len(columns))]


def _taken(scales: Iterable[Scale]) -> set[str]:
    return {colour for scale in scales for _, colour in scale.entries}


def asks_for_a_cut(count: int | None, height: float | None, min_size: int | str | None) -> bool:
    is_cut = count is not None or height is not None
    if min_size is not None and not is_cut:
        raise TreeopsError("--min-size (min_size=) goes with a count of clusters")
    return is_cut


def scale_of_cut(clusters: Sequence[str], beside: Sequence[Scale]) -> Scale:
    """In colours that no class has. They repeat if they must, and then there is no legend."""
    taken = _taken(beside)
    free = [colour for colour in unlike(COLOURS, taken) if colour not in taken] or [INK, PALE]
    colours = dict(zip(dict.fromkeys(clusters), cycle(free)))
    is_listed = beside and len(colours) <= len(free)
    return Scale("cluster", colours, [*colours.items()] if is_listed else ())


def node_colours(tree: Tree, column: Column, scale: Scale) -> list[str | None]:
    """That of a node's own value, such as an ancestral state, or else the one its leaves share."""
    value_colours = [None if value is None else scale.colours.get(value) for value in column.values]
    shared = pure_labels(tree, [value_colours[leaf] for leaf in tree.leaves])
    return [one or other for one, other in zip(value_colours, shared)]


def darkened(colours: Sequence[str | None], lightest: float) -> list[str]:
    """For lines or text, with ink where there is no colour."""
    shown_as = {colour: no_lighter_than(colour or INK, lightest) for colour in set(colours)}
    return [shown_as[colour] for colour in colours]


def colours_upward(tree: Tree, labels: Sequence[object], colour: Mapping[Any, str]) -> list[str]:
    return darkened([*map(colour.get, pure_labels(tree, labels))], LIGHTEST_LINE)
