"""Reads what Newick says of its nodes into columns, whatever the size or the number of the trees.

A *field* is the text before one of the delimiters `(),;`. Those of the form
`label[&…]:length[…]` are cut apart by numpy, a stretch of text at a time. Any other is *odd*, and
goes to `fields.read_node`.
"""

import re
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from treeops.io.formats import ReadOptions
from treeops.io.numbers import are_plain, floats_in
from treeops.io.trees.newick.fields import NUMBERED_EDGE, inner_label, one_line, read_node
from treeops.io.trees.newick.scanner import (
    COMMENT,
    FILLING,
    QUOTE,
    Statement,
    unquote,
    without_comments,
)
from treeops.runtime.effects import took_effect
from treeops.tree import arrays
from treeops.tree.annotations import may_give_support, number_in, support_in_comments
from treeops.tree.arrays import Floats, Ints, Mask
from treeops.tree.columns import NO_EXTRAS, Columns, concatenated, objects

# In characters. Its arrays then stay in the processor's cache, and malloc keeps their memory for
# the next stretch, where it would give larger ones back to the system.
_STRETCH = 1 << 17
_DELIMITER, _COLON, _COMMENT, _QUOTE, _ODD = range(1, 6)
_KIND_OF = {
    **dict.fromkeys("(),;", _DELIMITER),
    **{":": _COLON, COMMENT: _COMMENT, QUOTE: _QUOTE},
    **dict.fromkeys("#${\n\r\v\f\x1c\x1d\x1e\x1f", _ODD),  # branch marks, and line breaks
}
_KINDS = bytes(_KIND_OF.get(chr(byte), 0) for byte in range(256))
_AS_COMMAS = bytes(ord(",") if _KINDS[byte] else byte for byte in range(256))
_ANY_DELIMITER = re.compile(r"[(),;]")
_OPEN, _CLOSE = b"()"

_Seen = dict[str | None, str | None]  # each label, and the first object that held it
EarlyComments = dict[int, tuple[str, ...]]  # those before a '(', by the number of that delimiter


def read_labels(
    statement: Statement, start: int, options: ReadOptions, is_set: bool
) -> tuple[Columns, EarlyComments]:
    """A row for each node in postorder, without parents. If it `is_set`, the text from `start`
    is of several trees with `;` between them, which then share the objects of their names."""
    masked, parts, delimiters = statement.masked, [], 0
    early: EarlyComments = {}
    seen: _Seen | None = {} if is_set else None
    numbered = "{" in masked and NUMBERED_EDGE.search(masked) is not None
    for begin, end in _stretches(masked, start):
        follows_clade = begin > start and masked[begin - 1] == ")"
        fields = _Stretch(statement, begin, end, follows_clade, seen)
        parts.append(fields.columns(options, numbered))
        early |= {delimiters + field: comments for field, comments in fields.before_openings()}
        delimiters += len(fields.delimiter)
    return concatenated(parts), early


def _stretches(masked: str, start: int) -> Iterator[tuple[int, int]]:
    """Each ends after a delimiter. The last ends after the `;` that a statement's text lacks."""
    while delimiter := _ANY_DELIMITER.search(masked, start + _STRETCH):
        yield start, delimiter.end()
        start = delimiter.end()
    yield start, len(masked) + 1


class _Stretch:
    """A stretch of text, cut at its *events*: delimiters, colons, comments and quoted labels."""

    def __init__(
        self, statement: Statement, begin: int, end: int, follows_clade: bool, seen: _Seen | None
    ) -> None:
        self._statement, self._begin, self._seen = statement, begin, seen
        self._masked = statement.masked[begin:end] + ";" * (end > len(statement.masked))
        data = self._masked.encode("ascii", "replace")  # a byte for each character
        self._codes = np.frombuffer(data, np.uint8)
        kinds = np.frombuffer(data.translate(_KINDS), np.uint8)
        self._at = (kinds > 0).nonzero()[0]
        self._kind = kind = kinds[self._at]
        self._after = self._at + 1
        self._has_masks = FILLING in self._masked
        self._text = statement.text[begin:end] if self._has_masks else self._masked
        if self._has_masks:
            is_filling = self._codes == ord(FILLING)
            ends = (is_filling[:-1] > is_filling[1:]).nonzero()[0] + 1
            self._after[(kind == _COMMENT) | (kind == _QUOTE)] = ends
        self._last = (kind == _DELIMITER).nonzero()[0]  # of each field's events
        self._first = np.concatenate([[0], self._last[:-1] + 1])
        self._stop = self._at[self._last]
        self._start = np.concatenate([[0], self._stop[:-1] + 1])
        self.delimiter = self._codes[self._stop]
        self._is_inner = np.concatenate([[follows_clade], self.delimiter[:-1] == _CLOSE])

    def _texts(self, start: Ints, stop: Ints) -> list[str]:
        text = self._text
        return [text[a:b] for a, b in zip(start.tolist(), stop.tolist())]

    def _joined(self, start: Ints, stop: Ints) -> bytes:
        """Pieces of the text with commas between them, and no object made for each."""
        return self._codes[arrays.ranges(start, stop + 1)[:-1]].tobytes().translate(_AS_COMMAS)

    def before_openings(self) -> Iterator[tuple[int, tuple[str, ...]]]:
        """Before a '(' only comments may stand."""
        is_filled = (self.delimiter == _OPEN) & (self._is_inner | (self._stop > self._start))
        for field in is_filled.nonzero()[0].tolist():
            start, stop = self._start.item(field), self._stop.item(field)
            if self._is_inner[field] or without_comments(self._masked[start:stop]).strip():
                raise self._statement.error(self._begin + stop, "a ',' is missing before this '('")
            if comments := self._statement.comments(self._begin + start, self._begin + stop):
                yield field, tuple(map(one_line, comments))

    def columns(self, options: ReadOptions, edges_are_numbered: bool) -> Columns:
        count, kind = len(self.delimiter), self._kind
        columns = Columns.of((), np.empty(count, object))
        field = (is_end := kind == _DELIMITER).cumsum() - is_end
        colons = (is_colon := kind == _COLON).cumsum() - is_colon
        follows_colon = colons > colons[self._first][field]
        follows_text = np.concatenate([[False], self._at[1:] > self._after[:-1]])
        follows_text[self._first] = False  # that text is the label
        is_odd = np.zeros(count, bool)
        is_misplaced = (follows_text & ~follows_colon) | (is_colon & follows_colon)
        is_odd[field[(kind == _ODD) | is_misplaced]] = True

        lengths = (follows_text & follows_colon).nonzero()[0]
        measured = field[lengths]
        numbers = self._numbers(self._after[lengths - 1], self._at[lengths])
        columns.lengths[measured] = numbers
        is_odd[measured[np.isnan(numbers)]] = True
        is_odd[measured[1:][measured[1:] == measured[:-1]]] = True  # a comment within a length
        self._read_labels(columns, is_odd, options)
        if self._has_masks:
            self._read_masks(columns, is_odd, field, follows_colon, options)

        ends_node = self.delimiter != _OPEN
        odd = {}
        for row in (is_odd & ends_node).nonzero()[0].tolist():
            start, inner = self._start.item(row), self._is_inner.item(row)
            text, offset = self._masked[start : self._stop[row]], self._begin + start
            odd[row] = read_node(self._statement, text, offset, inner, options, edges_are_numbered)
        return columns.with_nodes(odd).take(ends_node.nonzero()[0], columns.parents)

    def _numbers(self, start: Ints, stop: Ints) -> Floats:
        """NaN for text that is not simply a number."""
        numbers = floats_in(self._joined(start, stop))
        if numbers is None or len(numbers) != len(start):
            numbers = np.array([*map(number_in, self._texts(start, stop))], np.float64)
        return numbers

    def _read_labels(self, columns: Columns, is_odd: Mask, options: ReadOptions) -> None:
        """Those without quotes."""
        start, stop = self._start, self._at[self._first]
        is_labelled = (stop > start) & ~is_odd
        inner = (is_labelled & self._is_inner).nonzero()[0]
        if len(inner) and options.inner_labels != "name":
            text = self._joined(start[inner], stop[inner])
            if (supports := floats_in(text)) is not None and are_plain(supports, text):
                columns.supports[inner], is_labelled[inner] = supports, False
                took_effect("inner_labels")
        rows = is_labelled.nonzero()[0]
        labels: list[str | None]
        if " " in self._masked or "\t" in self._masked or not self._masked.isascii():
            labels = [label.strip() or None for label in self._texts(start[rows], stop[rows])]
        else:
            labels = [*self._joined(start[rows], stop[rows]).decode().split(",")[: len(rows)]]
        self._set_labels(columns, rows, labels, False, options)

    def _set_labels(
        self,
        columns: Columns,
        rows: Ints,
        labels: list[str | None],
        quoted: bool,
        options: ReadOptions,
    ) -> None:
        shared = labels if self._seen is None else map(self._seen.setdefault, labels, labels)
        columns.names[rows] = objects(shared, len(labels))
        if len(inner := rows[self._is_inner[rows]]):
            labels = columns.names[inner].tolist()
            place = {label: place for place, label in enumerate(dict.fromkeys(labels))}
            read = [
                inner_label(x, quoted, options.inner_labels) if x else (x, None, None)
                for x in place
            ]
            names, supports, spellings = zip(*read)
            which = np.fromiter(map(place.__getitem__, labels), np.int64, len(labels))
            columns.names[inner] = objects(names)[which]
            columns.supports[inner] = np.array(supports, np.float64)[which]
            columns.extras[inner] = objects(
                spelling and (spelling, (), ()) for spelling in spellings
            )[which]

    def _read_masks(
        self, columns: Columns, is_odd: Mask, field: Ints, follows_colon: Ints, options: ReadOptions
    ) -> None:
        """Quoted labels, and one comment before the colon and one after it."""
        at, codes = self._at, np.frombuffer(self._text.encode("ascii", "replace") + b";;", np.uint8)
        if "\n" in self._text:
            is_odd[np.searchsorted(self._stop, (codes == ord("\n")).nonzero()[0])] = True
        quotes = (self._kind == _QUOTE).nonzero()[0]
        if len(quotes):
            is_odd[field[quotes[at[quotes] > self._start[field[quotes]]]]] = True
            labels = [*map(unquote, self._texts(at[quotes], self._after[quotes]))]
            self._set_labels(columns, field[quotes], [*labels], True, options)
        comments = (self._kind == _COMMENT).nonzero()[0]
        if not len(comments):
            return
        owner, is_of_branch, start = field[comments], follows_colon[comments], at[comments] + 1
        is_annotation = codes[start] == ord("&")
        is_odd[owner[~is_of_branch & (~is_annotation | (codes[start + 1] == ord("&")))]] = True
        is_second = (owner[1:] == owner[:-1]) & (is_of_branch[1:] == is_of_branch[:-1])
        is_odd[owner[1:][is_second]] = True
        texts = self._texts(start, self._after[comments] - 1)
        rows = owner[np.concatenate([[True], owner[1:] > owner[:-1]])]
        sides = np.full(2 * len(is_odd), objects([()]))
        sides[2 * owner + is_of_branch] = objects(zip(texts), len(texts))
        spelled = columns.extras[rows].tolist()
        spellings = [(extra or NO_EXTRAS)[0] for extra in spelled] if any(spelled) else repeat(None)
        columns.extras[rows] = objects(
            zip(spellings, sides[2 * rows].tolist(), sides[2 * rows + 1].tolist()), len(rows)
        )
        if not is_annotation.all() or may_give_support(",".join(texts)):
            for row in rows[np.isnan(columns.supports[rows])].tolist():
                _, of_node, of_branch = columns.extras[row]
                columns.supports[row] = support_in_comments(
                    of_node + of_branch, self._is_inner[row]
                )
