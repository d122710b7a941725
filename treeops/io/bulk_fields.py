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
_FACTORS = np.random.default_rng(0).integers(1 << 63, size=_LONGEST_NAME // 8, dtype=np.uint64) | 1


class Unusual(Exception):
    """The text is for the full reader."""


def require(condition: object) -> None:
    if not condition:
        raise Unusual


class Fields:
    """The marks of some text, and the field that stands before each."""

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
        has_one_point = (np.diff(marks, prepend=-1) == 2) & (kinds[marks - 1] == _POINT)
        self.is_plain_number = (
            has_one_point & (self.width > 1) & (self.width < _LONGEST_PLAIN_NUMBER)
        )

    def texts(self, is_wanted: Ints) -> list[bytes]:
        """Cut out as rows of one width, which is far quicker than a slice for each."""
        return self._rows(is_wanted).view(f"S{self._longest(is_wanted)}").ravel().tolist()

    def _longest(self, is_wanted: Ints) -> int:
        longest = int(self.width[is_wanted].max(initial=1))
        require(longest <= _LONGEST_NAME)
        return longest + -longest % 8

    def _rows(self, is_wanted: Ints) -> Ints:
        """Whole words, with zeros after each field's end."""
        longest = self._longest(is_wanted)
        windows = np.ndarray(len(self._data) - longest, f"V{longest}", self._data, strides=(1,))
        masks = np.tril(np.full((longest + 1, longest), 255, np.uint8), -1).view(np.uint64)
        rows = windows[self._start[is_wanted]].view(np.uint64).reshape(-1, longest // 8)
        return rows & masks.take(self.width[is_wanted], axis=0)

    def distinct(self, is_wanted: Ints) -> tuple[list[bytes], Ints]:
        """The different texts, and each field's place among them."""
        rows = self._rows(is_wanted)
        hashes = rows @ _FACTORS[: rows.shape[1]]
        places = np.searchsorted(different := np.unique(hashes), hashes)
        texts = np.empty((len(different), rows.shape[1]), np.uint64)
        texts[places] = rows
        require((texts[places] == rows).all())
        return texts.view(f"S{8 * rows.shape[1]}").ravel().tolist(), places

    def numbers(self, is_wanted: Ints) -> Floats:
        texts = self.texts(is_wanted)
        values = np.fromiter(map(float, texts), np.float64, len(texts))
        require(np.isfinite(values).all())
        require(b"_" not in b"".join(self.texts(is_wanted & ~self.is_plain_number)))
        return values
