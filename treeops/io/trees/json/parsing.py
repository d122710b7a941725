"""JSON of any depth. Python's parser recurses, so it is given the text in shallow pieces."""

import json
import os
import re

import numpy as np

from treeops.errors import TreeopsError
from treeops.runtime.hints import JsonObject, JsonValue
from treeops.runtime.running import check_memory
from treeops.tree.arrays import Ints

_PIECE_DEPTH = 200  # well within Python's limit of 1,000 calls
_BLANKS = re.compile(r"[\s\ufeff]*")
_BYTES_PER_CONTAINER, _BYTES_PER_VALUE = 200, 60  # of Python's objects, as measured
_Span = tuple[int, int]


def _decoder(**options: JsonValue) -> json.JSONDecoder:
    """Numbers with a fraction stay text, since 1.10 may be a name, and is then not 1.1."""
    return json.JSONDecoder(parse_float=str, strict=False, **options)


def _brackets(text: str) -> tuple[Ints, Ints]:
    """Where the brackets outside strings stand, and +1 for each that opens, -1 for the others."""
    unescaped = text.encode("ascii", "replace").replace(b"\\\\", b"??").replace(b'\\"', b"??")
    codes = np.frombuffer(unescaped, np.uint8)
    folded = codes | 0x20  # [ and ] become { and }
    places = np.flatnonzero((folded == ord("{")) | (folded == ord("}")))
    places = places[np.searchsorted(np.flatnonzero(codes == ord('"')), places) % 2 == 0]
    return places, np.where(folded[places] == ord("{"), 1, -1)


class _Pieces:
    """Parses parts of a text, in which a stand-in takes the place of each deeper piece."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._key = os.urandom(8).hex()  # which no object of the text has
        self._parsed: dict[int, object] = {}
        self._decoder = _decoder(object_hook=self._put_back)

    def _put_back(self, json_node: JsonObject) -> JsonValue:
        return self._parsed.pop(json_node[self._key]) if self._key in json_node else json_node

    def parse(self, span: _Span, holes: list[_Span]) -> list[object]:
        bounds = [span[0], *(end for hole in holes for end in hole), span[1]]
        starts, parts = bounds[::2], []
        for start, stop in zip(starts, bounds[1::2]):
            parts.append(self.text[start:stop] + f'{{"{self._key}":{stop}}}' * (stop < span[1]))
        try:
            documents = _values("".join(parts), self._decoder)
        except json.JSONDecodeError as error:
            place, part = error.pos, 0
            while part + 1 < len(parts) and place >= len(parts[part]):
                place, part = place - len(parts[part]), part + 1
            raise json.JSONDecodeError(error.msg, self.text, starts[part] + place) from None
        self._parsed[span[0]] = documents[0]
        return documents


def _values(text: str, decoder: json.JSONDecoder) -> list[object]:
    documents, place = [], 0
    while (blanks := _BLANKS.match(text, place)) and blanks.end() < len(text):
        value, place = decoder.raw_decode(text, blanks.end())
        documents.append(value)
    return documents


def _deep_values(text: str) -> list[object]:
    places, steps = _brackets(text)
    depths = np.cumsum(steps) + (steps < 0)  # of the container that each bracket belongs to
    is_cut = (depths % _PIECE_DEPTH == 0) & (depths > 0)
    pieces = _Pieces(text)
    pending: list[tuple[int, list[_Span]]] = [(0, [])]
    for place, step in zip(places[is_cut].tolist(), steps[is_cut].tolist()):
        if step > 0:
            pending.append((place, []))
        else:
            start, holes = pending.pop()
            pieces.parse((start, place + 1), holes)
            pending[-1][1].append((start, place + 1))
    start, holes = pending[-1]  # the whole text, unless that ends too soon
    return pieces.parse((start, len(text)), holes)


def json_values(text: str, source: str) -> list[JsonValue]:
    """The value of a JSON text; or several, where they follow one another as in JSON Lines."""
    containers, values = text.count("{") + text.count("["), text.count(",")
    needed = _BYTES_PER_CONTAINER * containers + _BYTES_PER_VALUE * values
    check_memory(needed, f"reading {source}", "Newick needs less")
    try:
        try:
            return _values(text, _decoder())
        except RecursionError:
            return _deep_values(text)
    except json.JSONDecodeError as error:
        cause = "the file ends too soon" if error.pos >= len(text.rstrip()) else error.msg
        raise TreeopsError(
            f"{source}, line {error.lineno}, column {error.colno}: broken JSON: {cause}"
        ) from None
    except ValueError:
        raise TreeopsError(f"{source}: broken JSON: a number has thousands of digits") from None
