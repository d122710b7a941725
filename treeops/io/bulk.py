"""From Newick text to shapes, many trees at a time, for work that needs no `Tree`.

Only ordinary text is read here: bare ASCII names, one finite length a branch, and annotations in
`[&…]`. Anything else goes to the full reader, which also words the errors.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from treeops import arrays
from treeops.annotations import number_in
from treeops.arrays import Ints
from treeops.errors import TreeopsError
from treeops.io.bulk_fields import Fields, Unusual, require
from treeops.io.reading import Entry, parsed
from treeops.io.scanner import COMMENT, FILLING
from treeops.io.trees.newick.fields import EXACT_NAME
from treeops.io.trees.newick.reader import MAX_NODES, Unparsed
from treeops.runtime.running import cpu_count
from treeops.shapes import Shape
from treeops.tree import Tree

_BATCH_CHARACTERS = 1 << 19  # enough that threads seldom wait for each other
_MOST_THREADS = 3  # more would wait for the one that finds the trees
_OPEN, _CLOSE, _COMMA, _COLON, _END = b"(),:;"
_ANNOTATION = re.compile(f"(?<=:){COMMENT}{FILLING}*+|{COMMENT}{FILLING}*+(?![^,):{COMMENT}])")
_DECIMAL_POINT = re.compile(r":[-+]?[0-9]*\.")
_MAYBE_DECIMAL_COMMA = re.compile(r":[-+]?[0-9]+,[0-9]")


class Wanted(NamedTuple):
    """The values that shapes must have. Others may be left absent, which saves half the time."""

    lengths: bool = False
    supports: bool = False


def in_bulk(entries: Iterable[Entry], wanted: Wanted) -> Iterator[Shape | Tree]:
    """Each tree as a shape, or as a `Tree` if it is unusual."""
    threads = min(cpu_count(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[list[Shape | Entry]]] = deque()
        for batch in chain(_batches(entries), [[]] * threads):  # the empty ones push out the last
            waiting.append(pool.submit(_read, batch, wanted))
            for found in waiting.popleft().result() if len(waiting) > threads else ():
                yield found if isinstance(found, Shape) else parsed(found)


def _batches(entries: Iterable[Entry]) -> Iterator[list[Any]]:
    """One `Tree`, or texts whose labels stand for the same taxa."""
    batch: list[Unparsed] = []
    size = 0
    for entry in entries:
        if batch and (
            isinstance(entry, Tree) or entry.taxa is not batch[0].taxa or size > _BATCH_CHARACTERS
        ):
            yield batch
            batch, size = [], 0
        if isinstance(entry, Tree):
            yield [entry]
        else:
            batch.append(entry)
            size += len(entry.statement.text)
    yield batch


def _read(batch: list[Any], wanted: Wanted) -> list[Shape | Entry]:
    """What is unusual comes back as it is."""
    if not batch or isinstance(batch[0], Tree):
        return batch
    try:
        return [*_shapes(batch, wanted)]
    except (Unusual, ValueError, TreeopsError):
        return batch if len(batch) == 1 else [_read([text], wanted)[0] for text in batch]


def _bare(text: Unparsed, wanted: Wanted) -> str:
    statement = text.statement
    bare = statement.masked[text.start :].rstrip()
    require(len(bare) < MAX_NODES or bare.count(",") + bare.count("(") < MAX_NODES)
    require(not (wanted.supports and (COMMENT in bare or text.options.inner_labels or text.taxa)))
    require(_DECIMAL_POINT.search(bare) or not _MAYBE_DECIMAL_COMMA.search(bare))
    if COMMENT in bare:
        require(bare.count(COMMENT) == statement.text.count("[&", text.start))
        require(bare.count(COMMENT) == statement.text.count("[", text.start))
        require(EXACT_NAME not in statement.text)
        bare = _ANNOTATION.sub("", bare)
    return bare + ";"


def _shapes(batch: list[Unparsed], wanted: Wanted) -> Iterator[Shape]:
    fields = Fields("".join(_bare(text, wanted) for text in batch).encode("ascii"))
    mark = fields.mark
    before = np.roll(mark, 1)
    opens, is_length, is_label = mark == _OPEN, before == _COLON, before == _CLOSE
    is_leaf = ~(opens | is_length | is_label)
    depth = np.cumsum(opens.astype(np.int32) - (mark == _CLOSE), dtype=np.int32)
    is_root = opens & (depth == 1)
    require(depth.min() == 0 and not depth[mark == _END].any() and depth[mark == _COMMA].all())
    require(np.array_equal(is_root, before == _END))
    require(not (opens & (is_length | is_label)).any() and not fields.width[opens].any())
    require(not (is_length & (mark == _COLON)).any())

    is_node = opens | is_leaf
    owner, parents = _owners_and_parents(opens, is_leaf, is_label, depth, mark == _CLOSE)
    lengths, supports = np.full((2, len(parents)), np.nan)
    measured = np.flatnonzero(is_length)
    # Lengths also tell a tree that is marked unrooted, but has two children and a clock.
    children = np.cumsum((mark == _COMMA) & (depth == 1))[mark == _END]
    has_two = (np.diff(children, prepend=0) == 1).tolist()
    if wanted.lengths or any(two and text.mark is False for two, text in zip(has_two, batch)):
        lengths[owner[measured - 1]] = fields.numbers(measured)
    else:
        fields.numbers(measured[~fields.is_plain_number[measured]])  # only to check them
    if wanted.supports:
        labels = [label.decode() for label in fields.texts(np.flatnonzero(is_label))]
        values = [number_in(label) if label else np.nan for label in labels]
        require(None not in values)
        supports[owner[is_label]] = values
    names, taxa = _taxa(*fields.distinct(np.flatnonzero(is_leaf)), batch[0])

    starts = np.append(np.flatnonzero(is_root[is_node]), len(parents))
    leaves = np.flatnonzero(is_leaf[is_node])
    leaf_starts = np.searchsorted(leaves, starts)
    codes = np.repeat(np.arange(len(batch)) * len(names), np.diff(leaf_starts)) + taxa
    order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
    require(np.diff(codes[order]).all())  # a repeated name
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


def _taxa(tokens: list[bytes], of_leaf: Ints, text: Unparsed) -> tuple[list[str], Ints]:
    """The different names, sorted, and each leaf's place among them."""
    require(all(tokens))
    spelled = [token.decode() for token in tokens]
    if text.taxa is not None:
        spelled = [text.taxa.name_of(text.statement, token) for token in spelled]
    names = sorted(set(spelled))
    place = dict(zip(names, range(len(names))))
    return names, np.array([place[name] for name in spelled])[of_leaf]
