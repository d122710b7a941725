"""Round numbers and dates for an axis, as many as have room."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from treeops.tree.dates import days_of

_DIGIT, _BETWEEN = 0.62, 1.2  # in font sizes: a character's width, and the space between two texts
_MOST = 9  # ticks; more only clutter
_CALENDAR_STEPS = (("D", (1, 2, 7, 14)), ("M", (1, 2, 3, 6)))
_LONGEST_IN_MONTHS = 5  # years


def _fits(ticks: dict[float, str], step: float, room: float) -> bool:
    """`step` is a share of the axis."""
    widest = max(map(len, ticks.values()), default=0)
    return len(ticks) <= _MOST and widest * _DIGIT + _BETWEEN <= step * room


def _round_steps(least: float) -> Iterator[float]:
    powers = count(math.floor(math.log10(least)))
    return (step for power in powers for k in (1, 2, 5) if (step := k * 10.0**power) >= least)


def round_below(value: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no larger."""
    return next(_round_steps(value / 2.5 * (1 + 1e-9)))


def number_ticks(low: float, high: float, room: float, least: float = 0) -> dict[float, str]:
    """Each tick's text, on an axis that is `room` font sizes long. `least` bounds the step."""
    span = (high - low) or 1
    steps = _round_steps(max(least, span / _MOST))
    while True:
        step = next(steps)
        multiples = range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)
        ticks = {k * step: f"{k * step:.10g}" for k in multiples}
        if len(ticks) < 2 or _fits(ticks, step / span, room):
            return ticks


def day_of(year: float) -> np.datetime64:
    first, last = days_of(np.datetime64(math.floor(year) - 1970, "Y"))
    return np.datetime64(first + int(year % 1 * (last + 1 - first)), "D")


def _start_of(date: np.datetime64) -> float:
    first, last = days_of(year := date.astype("datetime64[Y]"))
    return int(str(year)) + (days_of(date)[0] - first) / (last + 1 - first)


def date_ticks(low: float, high: float, room: float) -> dict[float, str]:
    """As `number_ticks`, for years with fractions: at days, months or years."""
    for unit, steps in _CALENDAR_STEPS if high - low < _LONGEST_IN_MONTHS else ():
        first, last = (day_of(end).astype(f"datetime64[{unit}]") for end in (low, high))
        dates = np.arange(first, last + 1)
        for step in steps:
            every = ((_start_of(date), str(date)) for date in dates[dates.astype(int) % step == 0])
            ticks = {year: text for year, text in every if low <= year <= high}
            if len(ticks) < 2 or _fits(ticks, np.diff([*ticks]).min() / (high - low), room):
                return ticks
    return number_ticks(low, high, room, least=1)
