"""Many numbers to and from text at once. orjson is ten times as fast as `float` and `repr`."""

import numpy as np
import orjson

from treeops.tree.arrays import Floats, Mask

_IN_A_NUMBER = b"0123456789.eE+-, \t"
_AS_REPR = 1e-4, 1e16  # outside these sizes, repr and orjson spell exponents differently


def floats_in(text: bytes) -> Floats | None:
    """Of numbers between commas; None unless JSON reads each, and just as `float` would."""
    if text.translate(None, _IN_A_NUMBER) or (
        b"-" in text and b"-0," in text.replace(b" ", b"") + b","
    ):
        return None
    try:
        values = orjson.loads(b"[" + text + b"]")
    except orjson.JSONDecodeError:
        return None
    return np.fromiter(values, np.float64, len(values)) if values else None


def _is_odd(values: Floats) -> Mask:
    size = np.abs(values)
    return ((size < _AS_REPR[0]) & (size > 0)) | (size >= _AS_REPR[1])


def _dumped(values: Floats, plain: bool) -> bytes:
    text = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    return (text + b",").replace(b".0,", b",")[:-1] if plain else text


def are_plain(values: Floats, text: bytes) -> bool:
    """Whether `text` has each of them in its shortest spelling, without a final ".0"."""
    return _dumped(values, plain=True) == text and not _is_odd(values).any()


def spelled(values: Floats, prefix: str = "", plain: bool = False) -> list[str]:
    """Finite numbers as `repr` spells them, after `prefix`; if `plain`, without a final ".0"."""
    if not len(values):
        return []
    texts = (prefix + _dumped(values, plain).decode().replace(",", "," + prefix)).split(",")
    for place in _is_odd(values).nonzero()[0].tolist():
        texts[place] = prefix + repr(values.item(place))
    return texts
