"""Cuts Newick and NEXUS text into statements, and masks their quotes and comments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from treeops.errors import TreeopsError

MAX_STATEMENT_CHARACTERS = 1 << 30
_PIECE_CHARACTERS = 4 << 20  # of a foreign block's statement, such as an alignment

# In `masked`, a quoted label or a comment is its opening character and then filling.
QUOTE, COMMENT, FILLING = "\x01", "\x02", "\x03"

_COMMENT_MASK = re.compile(f"{COMMENT}{FILLING}*")
_SPECIAL = re.compile(r"""['"\[\];\x00-\x08]""")
_IS_SPECIAL = bytes(_SPECIAL.match(chr(byte)) is not None for byte in range(256))
_SIMPLE_MASKS = re.compile(rb"""(?:\[(?:"")*+\]|'')*+""")  # as their special characters show them
_FEW_MASKS = 8  # a tree with more has the rest of them masked by numpy
_BRACKET = re.compile(r"[\[\]]")
_STRING_OR_BRACKET = re.compile(r'(?<==)"[^"\n]{0,500}"(?=[,\]])|[\[\]]')
_LOOKAHEAD = 512  # more than that string, so that a chunk's end never changes a reading
_BLANKS_AND_REMARKS = re.compile(r"(?:[\s\ufeff\x1a]++|(?://|#(?!(?i:nexus)))[^\n]*+)*+")
_BEFORE_A_LABEL = "(),=]"
_AFTER_A_LABEL = re.compile(r"[ \t]*+(?:[,():;\[=\n]|\Z)")
# What follows a stray mark inside a name is more of the name, and then the closing mark.
_ANOTHER_LABEL = re.compile(r"""[ \t]+['"]|[^'"(),:;]*+[(),:;]""")
_AFTER_A_WORD = re.compile(r"[\s,():;\[=]|\Z")


@dataclass(frozen=True)
class Statement:
    """The text up to a semicolon. `masked` is as long as `text`, so places carry over."""

    text: str
    masked: str
    closed: bool
    source: str
    line: int
    column: int
    left_open: int | None = None  # where a quote or comment starts that never ends
    goes_on: bool = False  # this is a piece, and the next statement is more of it

    def error(self, offset: int, cause: str) -> TreeopsError:
        line, column = _advance(self.line, self.column, self.text[:offset])
        return TreeopsError(f"{self.source}, line {line}, column {column}: {cause}")

    def check_nothing_left_open(self) -> None:
        if self.left_open is not None:
            what = "comment" if self.text[self.left_open] == "[" else "quoted name"
            raise self.error(self.left_open, f"the file ends inside the {what} that starts here")

    def comments(self, start: int, stop: int) -> list[str]:
        matches = _COMMENT_MASK.finditer(self.masked, start, stop)
        return [self.text[match.start() + 1 : match.end() - 1] for match in matches]


def without_comments(masked: str) -> str:
    """`masked` with blanks in place of its comments."""
    return _COMMENT_MASK.sub(lambda match: " " * len(match[0]), masked)


def unquote(quoted: str) -> str:
    """The name that a quoted label stands for. A line break in it is a wrap."""
    mark, inner = quoted[0], quoted[1:-1].replace("\n", "")
    if mark not in inner:
        return inner
    return re.sub(rf"{mark}{mark}|\\{mark}(?!{mark})", mark, inner)


def _is_plain(text: str) -> bool:
    """Whether it has nothing to mask. This is several times quicker than searching for _SPECIAL."""
    return not any(character in text for character in "['\"]\0\1\2\3\4\5\6\7\b")


def _past_remarks(text: str, start: int) -> int:
    skipped = _BLANKS_AND_REMARKS.match(text, start)
    return skipped.end() if skipped else start


def _advance(line: int, column: int, text: str) -> tuple[int, int]:
    if breaks := text.count("\n"):
        return line + breaks, len(text) - text.rfind("\n")
    return line, column + len(text)


class Scanner:
    """Statements from chunks of text, holding no more than the longest of them."""

    def __init__(self, chunks: Iterator[str], source: str) -> None:
        self._chunks = chunks
        self._source = source
        self._buffer = ""
        self._start = 0
        self._ended = False
        self._line = self._column = 1
        self.lenient = False  # set inside foreign NEXUS blocks, whose quoting follows no rule

    def head(self) -> str:
        """Some text from the start, for detecting the format."""
        self._fill(1 << 16)
        return self._buffer[self._start :].lstrip("\ufeff")

    def rest(self) -> Iterator[str]:
        """The text not yet cut into statements."""
        yield self._buffer[self._start :]
        yield from self._chunks

    def __iter__(self) -> Iterator[Statement]:
        while True:
            statement = self._scan()
            if statement is None:
                waiting = len(self._buffer) - self._start
                if self.lenient and waiting > _PIECE_CHARACTERS and (piece := self._piece()):
                    yield piece
                    continue
                if waiting > MAX_STATEMENT_CHARACTERS:
                    raise TreeopsError(
                        f"{self._source}, line {self._line}: the tree that starts here is longer "
                        f"than the limit of {MAX_STATEMENT_CHARACTERS >> 20} MiB"
                    )
                self._fill(min(2 * waiting, MAX_STATEMENT_CHARACTERS) + 1)
            elif statement.closed:
                yield statement
            else:
                if without_comments(statement.masked).strip():
                    yield statement
                return

    def _piece(self) -> Statement | None:
        """The start of a long statement: whole lines if there are any, and no open comment."""
        text, start = self._buffer, self._start
        stop = text.rfind("\n", start) + 1 or len(text)
        while stop > start:
            part = Scanner(iter([text[start:stop]]), self._source)
            part.lenient, part._line, part._column = True, self._line, self._column
            part._fill(stop + 1)
            piece = part._scan()
            assert piece is not None
            if piece.left_open is None:
                self._start += len(piece.text) + piece.closed
                self._line, self._column = part._line, part._column
                return replace(piece, goes_on=not piece.closed)
            stop = start + piece.left_open
        return None

    def _fill(self, wanted: int) -> None:
        pieces = [self._buffer[self._start :]]
        size = len(pieces[0])
        while size < wanted and not self._ended:
            piece = next(self._chunks, None)
            if piece is None:
                self._ended = True
            else:
                pieces.append(piece)
                size += len(piece)
        self._buffer, self._start = "".join(pieces), 0
        if self._ended and self._buffer.rstrip("\x00"):
            self._buffer = self._buffer.rstrip("\x1a\x00")

    def _scan(self) -> Statement | None:
        """The next statement, or None if more text is needed to find its end."""
        text, start = self._buffer, self._start
        if not self._ended and text.find(";", start) < 0 and "\x00" not in text:
            return None
        place = _past_remarks(text, start)
        pieces = [" " * (place - start)]
        copied = first = place
        stop, left_open = None, None
        in_tree, until_bulk = False, _FEW_MASKS
        if (last := text.find(";", place)) >= 0 and _is_plain(text[place:last]):
            stop = last
        while stop is None and (match := _SPECIAL.search(text, place)):
            at, character = match.start(), match[0]
            if not self._ended and at > len(text) - _LOOKAHEAD:
                return None
            in_tree = in_tree or text.find("(", place, at) >= 0
            place = at + 1
            if character == ";":
                stop = at
                continue
            if character == "[":
                end, mask = comment_end(text, at), COMMENT
            elif character in "'\"":
                if not _opens_a_quote(text, first, at, in_tree):
                    continue
                end, mask = _quote_end(text, at, in_tree and not self.lenient), QUOTE
                if self.lenient and (end is None or "\n" in text[at:end]):
                    continue
            elif self.lenient:
                continue
            else:
                cause = "a ']' closes no comment" if character == "]" else "this is not a text file"
                raise self._statement(at, "", False, None).error(at - start, cause)
            if end is None:
                end, mask, left_open = len(text), QUOTE, at - start
            pieces += text[copied:at], mask + FILLING * (end - at - 1)
            copied = place = end
            until_bulk -= in_tree
            if until_bulk == 0 and last >= place and (rest := _masked_in_bulk(text[place:last])):
                pieces.append(rest)
                copied = stop = last
            if mask == COMMENT and at == first:
                first = copied = place = _past_remarks(text, end)
                pieces.append(" " * (place - end))
        if stop is None and not self._ended:
            return None
        closed = stop is not None
        stop = len(text) if stop is None else stop
        is_plain = pieces == [""]  # then one copy of the text serves as its mask too
        masked = None if is_plain else "".join([*pieces, text[copied:stop]])
        statement = self._statement(stop, masked, closed, left_open)
        self._start = stop + closed
        self._line, self._column = _advance(self._line, self._column, statement.text)
        self._column += closed
        if 2 * self._start > len(text) > _PIECE_CHARACTERS:  # a large tree is not held twice
            self._buffer, self._start = text[self._start :], 0
        return statement

    def _statement(
        self, stop: int, masked: str | None, closed: bool, left_open: int | None
    ) -> Statement:
        text = self._buffer[self._start : stop]
        masked = text if masked is None else masked
        return Statement(text, masked, closed, self._source, self._line, self._column, left_open)


def _masked_in_bulk(text: str) -> str | None:
    """The rest of a tree, if its comments do not nest and its quotes are whole labels."""
    data = text.encode("ascii", "replace")
    codes = np.frombuffer(data, np.uint8)
    places = np.frombuffer(data.translate(_IS_SPECIAL), bool).nonzero()[0]
    delimiters = codes[places]
    if not (_SIMPLE_MASKS.fullmatch(delimiters.tobytes()) and len(places)):
        return None
    around = np.frombuffer(b";" + data + b",", np.uint8)  # place + 1 is the character itself
    strings, quotes = (places[delimiters == mark].reshape(-1, 2) for mark in b"\"'")
    if len(strings) and ((around[strings] == ord("=")) != (True, False)).any():
        return None
    if len(quotes) and not (
        np.isin(around[quotes[:, 0]], tuple(b"(),")).all()
        and np.isin(around[quotes[:, 1] + 2], tuple(b",():[")).all()
    ):
        return None
    ends = places[delimiters != ord('"')]
    starts = ends[::2].copy()
    ends[1::2] += 1
    is_masked = (
        (np.arange(len(ends) + 1) & 1)
        .astype(bool)
        .repeat(np.diff(ends, prepend=0, append=len(data)))
    )
    wide = not text.isascii()
    masked = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4") if wide else codes
    masked = np.where(is_masked, masked.dtype.type(ord(FILLING)), masked)
    masked[starts] = np.where(codes[starts] == ord("["), ord(COMMENT), ord(QUOTE))
    return masked.tobytes().decode(*(("utf-32-le", "surrogatepass") if wide else ("ascii",)))


def _opens_a_quote(text: str, first: int, at: int, in_tree: bool) -> bool:
    """A quote mark inside a bare name, as in 5'UTR, is part of that name."""
    before = at - 1
    while before >= first and text[before].isspace():
        before -= 1
    return before < first or text[before] in _BEFORE_A_LABEL or (not in_tree and before < at - 1)


def _quote_end(text: str, start: int, in_tree: bool) -> int | None:
    """Past the closing mark: the first that is not doubled and that a label can end at."""
    mark, place = text[start], start + 1
    may_follow = _AFTER_A_LABEL if in_tree else _AFTER_A_WORD
    while (at := text.find(mark, place)) >= 0:
        if text.startswith(mark, at + 1):
            place = at + 2
        elif may_follow.match(text, at + 1):
            return at + 1
        elif in_tree and _ANOTHER_LABEL.match(text, at + 1):
            return at + 1  # text after a quoted name, which the reader reports
        else:
            place = at + 1
    return None


def comment_end(text: str, start: int) -> int | None:
    """Past the closing bracket. Comments nest, and an annotation's strings may hold brackets."""
    depth = 0
    brackets = _STRING_OR_BRACKET if text.startswith("[&", start) else _BRACKET
    for match in brackets.finditer(text, start):
        depth += (match[0] == "[") - (match[0] == "]")
        if depth == 0:
            return match.end()
    return None
