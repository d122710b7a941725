"""Dates as sample sheets give them: a day, a month, a year, or with X for what is unknown."""

import re

import numpy as np

# A time of day is passed over: the date is the one that is written, in whatever zone.
_TIME = r"[T ][0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)? ?(?:Z|UTC|[-+][0-9]{2}:?[0-9]{2})?"
_DATE = re.compile(
    rf"(?i)([0-9]{{4}})(?:([-/])([0-9]{{1,2}}|XX)(?:\2([0-9]{{1,2}}|XX)(?:{_TIME})?)?)?"
)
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
