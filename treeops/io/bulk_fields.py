"""Cutting Newick text at its marks with numpy, so that no object is made for each field."""

import numpy as np

from treeops.arrays import Floats, Ints

_MARKS = b"(),:;"
_IN_FIELDS = bytes(set(range(33, 127)) - {*_MARKS, *b"'\"[]{}#$"})
_OTHER, _MARK, _POINT, _ODD = range(1, 5)  # the kinds of byte; digits are 0
_KINDS = bytes(
    _MARK
    if byte in _MARKS
    else _POINT
    if byte in b"."
    else _ODD
    if byte not in _IN_FIELDS
    else _OTHER * (byte not in b"0123456789")
    for byte in range(256)
)
_LONGEST_NAME = 256  # a batch's names are compared as rows of one width
_LONGEST_PLAIN_NUMBER = 300  # characters; it cannot overflow
_EXACT_DIGITS = 15
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_EXACT_DIGITS + 1)])
_FACTORS = np.random.default_rng(0).integers(1 << 63, size=_LONGEST_NAME // 8, dtype=np.uint64) | 1


class Unusual(Exception):
    """The text is for the full reader."""


def require(condition: object) -> None:
    if not condition:
        raise Unusual


class Fields:
    """The marks of some text, and the field that stands before each. `wanted` lists fields."""

    def __init__(self, data: bytes) -> None:
        self._data = data + bytes(_LONGEST_NAME)
        kinds = np.frombuffer(data.translate(_KINDS), np.uint8)
        places = np.flatnonzero(kinds != 0)
        kinds = kinds[places]
        require(kinds.max() < _ODD)
        marks = np.flatnonzero(kinds == _MARK)
        self._stop = places[marks]
        self._start = np.append(0, self._stop[:-1] + 1)
        self.width = self._stop - self._start
        self.mark = np.frombuffer(data, np.uint8)[self._stop]
        last = marks - 1  # of the bytes before each mark that are no digit
        has_one_point = (kinds[last] == _POINT) & (kinds[last - 1] == _MARK)
        self._places, self._last = places, last
        self.is_plain_number = (
            has_one_point & (self.width > 1) & (self.width < _LONGEST_PLAIN_NUMBER)
        )

    def texts(self, wanted: Ints) -> list[bytes]:
        """Cut out as rows of one width, which is far quicker than a slice for each."""
        return self._rows(wanted).view(f"S{self._longest(wanted)}").ravel().tolist()

    def _longest(self, wanted: Ints) -> int:
        longest = int(self.width[wanted].max(initial=1))
        require(longest <= _LONGEST_NAME)
        return longest + -longest % 8

    def _rows(self, wanted: Ints) -> Ints:
        """Whole words, with zeros after each field's end."""
        longest = self._longest(wanted)
        windows = np.ndarray(len(self._data) - longest, f"V{longest}", self._data, strides=(1,))
        masks = np.tril(np.full((longest + 1, longest), 255, np.uint8), -1).view(np.uint64)
        rows = windows[self._start[wanted]].view(np.uint64).reshape(-1, longest // 8)
        return rows & masks.take(self.width[wanted], axis=0)

    def distinct(self, wanted: Ints) -> tuple[list[bytes], Ints]:
        """The different texts, and each field's place among them."""
        rows = self._rows(wanted)
        hashes = rows @ _FACTORS[: rows.shape[1]]
        places = np.searchsorted(different := np.unique(hashes), hashes)
        texts = np.empty((len(different), rows.shape[1]), np.uint64)
        texts[places] = rows
        require((texts[places] == rows).all())
        return texts.view(f"S{8 * rows.shape[1]}").ravel().tolist(), places

    def numbers(self, wanted: Ints) -> Floats:
        is_short = self.is_plain_number[wanted] & (self.width[wanted] <= _EXACT_DIGITS + 1)
        values, others = np.empty(len(wanted)), wanted[~is_short]
        values[is_short] = self._short_numbers(wanted[is_short])
        values[~is_short] = np.fromiter(map(float, self.texts(others)), np.float64, len(others))
        require(np.isfinite(values).all())
        require(b"_" not in b"".join(self.texts(others[~self.is_plain_number[others]])))
        return values

    def _short_numbers(self, wanted: Ints) -> Floats:
        """The digits as a whole number and a power of ten are both exact, so their quotient is
        rounded just as `float` rounds."""
        whole = np.zeros(len(wanted))
        for column in self._rows(wanted).view(np.uint8).T[: self.width[wanted].max(initial=0)]:
            digit = column - np.uint8(ord("0"))  # a point or padding wraps round to over 9
            whole = np.where(digit < 10, 10 * whole + digit, whole)
        return whole / _POWERS_OF_TEN[self._stop[wanted] - self._places[self._last[wanted]] - 1]
