"""From Newick text to shapes, many trees at a time, for work that needs no `Tree`.

Only ordinary text is read here: bare ASCII names, one finite length a branch, and annotations in
`[&…]`. Anything else goes to the full reader, which also words the errors.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import compress, pairwise

import numpy as np

from treeops import arrays
from treeops.annotations import number_in
from treeops.arrays import Floats, Ints
from treeops.errors import TreeopsError
from treeops.io.reading import Entry, parsed
from treeops.io.scanner import COMMENT, FILLING
from treeops.io.trees.newick.fields import EXACT_NAME
from treeops.io.trees.newick.reader import MAX_NODES, Unparsed
from treeops.runtime.running import without_gc
from treeops.shapes import Shape
from treeops.tree import Tree

_BATCH_CHARACTERS = 1 << 18  # its arrays stay in the processor's cache
_MARKS = b"(),:;"
_OPEN, _CLOSE, _COMMA, _COLON, _END = _MARKS
_IN_FIELDS = bytes(set(range(33, 127)) - {*_MARKS, *b"'\"[]{}#$"})
_MARKS_AS_COMMAS = bytes.maketrans(_MARKS, b"," * len(_MARKS))
_ANNOTATION = re.compile(f"(?<=:){COMMENT}{FILLING}*+|{COMMENT}{FILLING}*+(?![^,):{COMMENT}])")
_DECIMAL_POINT = re.compile(r":[-+]?[0-9]*\.")
_MAYBE_DECIMAL_COMMA = re.compile(r":[-+]?[0-9]+,[0-9]")


class _Unusual(Exception):
    pass


def _require(condition: object) -> None:
    if not condition:
        raise _Unusual


def in_bulk(entries: Iterable[Entry], with_supports: bool = False) -> Iterator[Shape | Tree]:
    """Each tree as a shape, or as a `Tree` if it is unusual. A shape has supports only if asked."""
    batch: list[Unparsed] = []
    size = 0
    for entry in entries:
        if batch and (
            isinstance(entry, Tree) or entry.taxa is not batch[0].taxa or size > _BATCH_CHARACTERS
        ):
            yield from _read(batch, with_supports)
            batch, size = [], 0
        if isinstance(entry, Tree):
            yield entry
        else:
            batch.append(entry)
            size += len(entry.statement.text)
    yield from _read(batch, with_supports)


def _read(batch: list[Unparsed], with_supports: bool) -> list[Shape | Tree]:
    try:
        with without_gc():
            return [*_shapes(batch, with_supports)] if batch else []
    except (_Unusual, ValueError, TreeopsError):
        if len(batch) == 1:
            return [parsed(batch[0])]
        return [found for text in batch for found in _read([text], with_supports)]


def _bare(text: Unparsed, with_supports: bool) -> str:
    statement = text.statement
    bare = statement.masked[text.start :].rstrip()
    _require(len(bare) < MAX_NODES or bare.count(",") + bare.count("(") < MAX_NODES)
    _require(not (with_supports and (COMMENT in bare or text.options.inner_labels or text.taxa)))
    _require(_DECIMAL_POINT.search(bare) or not _MAYBE_DECIMAL_COMMA.search(bare))
    if COMMENT in bare:
        _require(bare.count(COMMENT) == statement.text.count("[&", text.start))
        _require(bare.count(COMMENT) == statement.text.count("[", text.start))
        _require(EXACT_NAME not in statement.text)
        bare = _ANNOTATION.sub("", bare)
    return bare + ";"


def _shapes(batch: list[Unparsed], with_supports: bool) -> Iterator[Shape]:
    data = "".join(_bare(text, with_supports) for text in batch).encode("ascii")
    skeleton = data.translate(None, _IN_FIELDS)
    _require(not skeleton.translate(None, _MARKS))
    fields = data.translate(_MARKS_AS_COMMAS).split(b",")  # each stands before its mark

    def texts(is_wanted: Ints) -> list[bytes]:
        return list(compress(fields, is_wanted.tobytes()))

    mark = np.frombuffer(skeleton, np.uint8)
    before = np.roll(mark, 1)
    opens, is_length, is_label = mark == _OPEN, before == _COLON, before == _CLOSE
    is_leaf = ~(opens | is_length | is_label)
    depth = np.cumsum(opens.astype(np.int32) - (mark == _CLOSE), dtype=np.int32)
    is_root = opens & (depth == 1)
    _require(depth.min() == 0 and not depth[mark == _END].any() and depth[mark == _COMMA].all())
    _require(np.array_equal(is_root, before == _END))
    _require(not (opens & (is_length | is_label)).any() and not any(texts(opens)))
    _require(not (is_length & (mark == _COLON)).any())

    is_node = opens | is_leaf
    owner, parents = _owners_and_parents(opens, is_leaf, is_label, depth, mark == _CLOSE)
    lengths, supports = np.full((2, len(parents)), np.nan)
    lengths[owner[np.flatnonzero(is_length) - 1]] = _numbers(texts(is_length))
    if with_supports:
        labels = [label.decode() for label in texts(is_label)]
        values = [number_in(label) if label else np.nan for label in labels]
        _require(None not in values)
        supports[owner[is_label]] = values
    names, taxa = _taxa(texts(is_leaf), batch[0])

    starts = np.append(np.flatnonzero(is_root[is_node]), len(parents))
    leaves = np.flatnonzero(is_leaf[is_node])
    leaf_starts = np.searchsorted(leaves, starts)
    codes = np.repeat(np.arange(len(batch)) * len(names), np.diff(leaf_starts)) + taxa
    order = np.argsort(codes)
    _require(np.diff(codes[order]).all())  # a repeated name
    leaves, taxa, is_firm = leaves[order], taxa[order], np.ones(len(parents), bool)
    spans = zip(batch, pairwise(starts.tolist()), pairwise(leaf_starts.tolist()))
    for text, (start, stop), (first, last) in spans:
        own, rooted = parents[start:stop] - start, text.mark
        own[0] = -1
        is_rooted = arrays.looks_rooted(own) if rooted is None else rooted
        yield Shape(
            own,
            leaves[first:last] - start,
            taxa[first:last],
            names,
            lengths[start:stop],
            supports[start:stop],
            is_firm[start:stop],
            rooted,
            is_rooted,
            text.name,
            tuple(text.comments),
        )


def _owners_and_parents(
    opens: Ints, is_leaf: Ints, is_label: Ints, depth: Ints, closes: Ints
) -> tuple[Ints, Ints]:
    """The node that each name or label belongs to, and each node's parent, in preorder."""
    is_node = opens | is_leaf
    owner = np.cumsum(is_node) - 1
    level = (depth + closes - opens).astype(np.min_scalar_type(depth.max()))  # sorts by radix
    # Sorted by level, each '(' is followed by its label, or a leaf is, before the next '(' comes.
    places = np.flatnonzero(is_node | is_label)
    places = places[np.argsort(level[places], kind="stable")]
    labels = np.flatnonzero(is_label[places])
    owner[places[labels]] = owner[places[labels - 1]]
    # In that order siblings stand together, and the first of them follows its parent in preorder.
    places = places[is_node[places]]
    nodes = owner[places]
    first_sibling = np.maximum.accumulate(np.arange(len(nodes)) * opens[places - 1])
    parents = np.empty(len(nodes), np.int64)
    parents[nodes] = nodes[first_sibling] - 1
    return owner, parents


def _numbers(texts: list[bytes]) -> Floats:
    values = np.fromiter(map(float, texts), np.float64, len(texts))
    _require(np.isfinite(values).all() and b"_" not in b"".join(texts))
    return values


def _taxa(tokens: list[bytes], text: Unparsed) -> tuple[list[str], Ints]:
    """The different names, sorted, and each token's place among them."""
    name = {token: token.decode() for token in set(tokens)}
    _require(b"" not in name)
    if text.taxa is not None:
        name = {token: text.taxa.name_of(text.statement, own) for token, own in name.items()}
    names = sorted(set(name.values()))
    place = dict(zip(names, range(len(names))))
    taxon = {token: place[own] for token, own in name.items()}
    return names, np.fromiter(map(taxon.__getitem__, tokens), np.int64, len(tokens))
