"""Dates as sample sheets give them: a day, a month, a year, or with X for what is unknown."""

import re
from collections.abc import Iterable

import numpy as np

from treeops.errors import TreeopsError, warn
from treeops.tree.annotations import number_in

# A time of day is passed over: the date is the one that is written, in whatever zone.
_TIME = r"[T ][0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)? ?(?:Z|UTC|[-+][0-9]{2}:?[0-9]{2})?"
_DATE = re.compile(
    rf"(?i)([0-9]{{4}})(?:([-/])([0-9]{{1,2}}|XX)(?:\2([0-9]{{1,2}}|XX)(?:{_TIME})?)?)?"
)
_MONTHS = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sept?(?:ember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})([-/.])([0-9]{{1,2}})\2([0-9]{{4}})(?:{_TIME})?")
_MONTH_WORD = re.compile(rf"(?i)(?<![a-z])(?:({_MONTHS.replace('|', ')|(')}))(?![a-z])")
_RANGE = re.compile(r"([0-9]{4}[-0-9]*)/([0-9]{4}[-0-9]*)|\[([0-9.]+) ?: ?([0-9.]+)\]")
_UNKNOWN_DATE = re.compile(r"(?i)(?=.*X)[0-9X]{4}(?:[-/][0-9X]{2}){0,2}")


def date_in(text: str) -> np.datetime64 | None:
    """In the unit to which it is known; NaT if not even the year is, and None if it is no date."""
    if not (match := _DATE.fullmatch(text)):
        return np.datetime64("NaT") if _UNKNOWN_DATE.fullmatch(text) else None
    parts = [match[1]]
    for part in (match[3], match[4]):
        if not (part and part.isdecimal()):
            break
        parts.append(part.zfill(2))
    try:
        return np.datetime64("-".join(parts))
    except ValueError:
        return None


def days_of(date: np.datetime64) -> tuple[int, int]:
    """The first and the last day that a date may be."""
    first, past = (int(day.astype("datetime64[D]").astype(np.int64)) for day in (date, date + 1))
    return first, past - 1


def year_of(date: np.datetime64) -> float:
    """The middle of a date, as a year with a fraction."""
    first, last = days_of(year := date.astype("datetime64[Y]"))
    return int(str(year)) + ((sum(days_of(date)) + 1) / 2 - first) / (last - first + 1)


def _with_month_word(text: str) -> str:
    """15-Jan-2021, Jan 15, 2021, or Dec-2020."""
    word = _MONTH_WORD.search(text)
    numbers = sorted(re.split(r"[-/., ]+", _MONTH_WORD.sub("", text).strip("-/., ")), key=len)
    if not (word and "".join(numbers).isdecimal() and len(numbers) < 3 and len(numbers[-1]) == 4):
        return text
    return "-".join([numbers[-1], str(word.lastindex), *numbers[:-1]])


def in_iso_form(texts: Iterable[str]) -> dict[str, str]:
    """A column's texts, with dates spelled year first. The column decides where the day stands."""
    iso = {text: _with_month_word(text) for text in set(texts)}
    matches = [*filter(None, map(_YEAR_LAST.fullmatch, iso))]
    day_first, day_second = (any(int(m[place]) > 12 for m in matches) for place in (1, 3))
    if day_first and day_second:
        raise TreeopsError("some of the dates have the day first, and others the month")
    if not (day_first or day_second) and (unclear := [m[0] for m in matches if m[1] != m[3]]):
        day_first = "/" not in unclear[0]
        order = "day" if day_first else "month"
        warn(f"dates such as {min(unclear)} were read with the {order} first", "2021-01-15 is sure")
    day, month = (1, 3) if day_first else (3, 1)
    return iso | {match[0]: f"{match[4]}-{match[month]}-{match[day]}" for match in matches}


def days_in(text: str) -> tuple[float, float] | None:
    """The first and last day of a date, a range or a year with a fraction. NaN if it is unknown."""
    if match := _RANGE.fullmatch(text):
        first, last = (days_in(end) for end in filter(None, match.groups()))
        return first and last and (first[0], last[1])
    if (date := date_in(text)) is not None:
        return (np.nan, np.nan) if np.isnat(date) else days_of(date)
    if (year := number_in(text)) is None or not 1 <= year < 10_000:
        return None
    start, end = days_of(np.datetime64(f"{int(year):04}"))
    return (day := start + int(year % 1 * (end + 1 - start))), day


def years_in(text: str) -> tuple[float, float] | None:
    """The same as years with fractions. Any number that is no bare year stands for itself."""
    if date_in(text) is None and (year := number_in(text)) is not None:
        return year, year
    if (days := days_in(text)) is None or np.isnan(days[0]):
        return days
    first, last = (year_of(np.datetime64(int(day), "D")) for day in days)
    return first, last
