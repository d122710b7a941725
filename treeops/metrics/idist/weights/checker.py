"""What weights on splits and forks prove. It searches nothing, and counts in whole numbers.

A tree is seen as unrooted, with one more leaf at its root. A move around the subtrees A, B, C, D
has two *ends*: it trades AB|CD, A|B|CD and AB|C|D for AC|BD, A|C|BD and AC|B|D. If no move changes
a tree's total weight by more than M, two trees lie at least (their difference in weight) / M moves
apart. docs/proofs.md has the theorem.

Hashes only say where to look: sets are taken for equal when their masks are.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from treeops.tree.arrays import Ints

HEAVIEST = 1 << 62  # the limit on the sum of the weights' sizes, so that any change fits 64 bits
_BATCH_WORDS = 1 << 16  # arrays of this size stay in the processor's cache
_SPLITS_AT_ONCE = 4096  # an index of these takes a byte for each leaf and split while it is built
_ABSENT = 0  # the number of the empty set; it stands for any set that no weighted feature has

_Moves = Iterator[tuple[Ints, Ints, Ints, Ints, Ints]]  # batches of the sides A, B, C, AB and AC


class ProofWeights(NamedTuple):
    """Whole numbers on features. A feature that is listed twice gets the sum."""

    masks: Ints  # a row for each set of leaves, as from `packed`; row 0 is the empty set
    features: Ints  # the rows in `masks` of a fork's two children, or 0 and a split's cluster
    values: Ints


def packed(masks: list[int], n: int) -> Ints:
    """Sets of n leaves as rows of words. Bit i is leaf i, and bit n the leaf at the root."""
    words = n // 64 + 1
    rows = b"".join(mask.to_bytes(8 * words, "little") for mask in masks)
    return np.frombuffer(rows, "<u8").reshape(-1, words)


def proven_by(weights: ProofWeights, first: Ints, second: Ints) -> int:
    """The least number of moves between two trees, given as merges, that the weights allow."""
    features = _Features(weights, len(first) + 1)
    difference = abs(features.weight_of(first) - features.weight_of(second))
    return -(-difference // _largest_change(features)) if difference else 0


def largest_change(weights: ProofWeights, n: int) -> int:
    """The most that one move can change the weight of a tree on n leaves."""
    return _largest_change(_Features(weights, n))


def _largest_change(f: "_Features") -> int:
    """M: the most that a split weighs, a fork with a split beside it, or a move's two ends differ.

    Each search may pass over the moves that cannot change the weight by more than the M so far.
    """
    most = int(max(np.abs(f.split).max(), np.abs(f.half).max(initial=0)))
    for search in (_two_forks_at_one_end, _a_fork_at_each_end, _one_fork, _no_fork):
        for a, b, c, ab, ac in search(f, most):
            before = f.split[ab] + f.fork(a, b) + f.fork(ab, c)
            after = f.split[ac] + f.fork(a, c) + f.fork(ac, b)
            most = max(most, int(np.abs(before - after).max(initial=0)))
    return most


class _Features:
    """The weighted features as arrays. Each side has a number, and `side ^ 1` is its complement.

    Each fork stands in `x`, `y`, `z` and `weight` in all six orders of its sides, sorted by x and
    y. A *half* is such a row whose z has two leaves or more, with the split xy|z's weight added.
    """

    def __init__(self, weights: ProofWeights, n: int) -> None:
        self.n, self.batch = n, _BATCH_WORDS // weights.masks.shape[1] + 1
        one, other = weights.features.T
        is_fork = one != 0
        x, y, xy = self._number_sides(weights.masks, one, other)
        self.split = np.zeros(len(self.size), np.int64)
        np.add.at(self.split, y[~is_fork], weights.values[~is_fork])
        self.split[1::2] = self.split[::2]
        self.split[np.minimum(self.size, n + 1 - self.size) < 2] = 0  # every tree has these

        x, y, z = x[is_fork], y[is_fork], xy[is_fork] ^ 1
        orders = (x, y), (y, x), (x, z), (z, x), (y, z), (z, y)
        codes = np.concatenate([first * len(self.size) + second for first, second in orders])
        codes, row = np.unique(codes, return_inverse=True)
        self.x, self.y = np.divmod(codes, len(self.size))
        self.z, self.weight = np.zeros((2, len(codes)), np.int64)
        self.z[row] = np.concatenate([z, z, y, y, x, x])
        np.add.at(self.weight, row, np.tile(weights.values[is_fork], len(orders)))
        self._codes, self._weights = np.append(codes, 1 << 62), np.append(self.weight, 0)
        self.is_half = self.size[self.z] > 1
        self.half = (self.weight + self.split[self.z]) * self.is_half

    def _number_sides(self, masks: Ints, one: Ints, other: Ints) -> tuple[Ints, Ints, Ints]:
        """Give each set one number. Returns those of the rows `one`, `other` and their unions."""
        left = np.append(np.zeros(len(masks), np.int64), one)
        right = np.append(np.arange(len(masks)), other)
        everything = packed([(2 << self.n) - 1], self.n)
        for seed in count():  # nearly always, the first factors tell all the sets apart
            random = np.random.default_rng(seed)
            self._factors = random.integers(1 << 64, size=2 * masks.shape[1], dtype=np.uint64)
            mask_hashes = self._hashes(masks)
            hashes, first, cluster = np.unique(mask_hashes[left] + mask_hashes[right], True, True)
            self.hash = np.column_stack([hashes, self._hashes(everything) - hashes]).ravel()
            self.masks = np.empty((len(self.hash), masks.shape[1]), masks.dtype)
            for part in _batches(np.arange(len(hashes)), self.batch):
                part_mask = masks[left[first[part]]] | masks[right[first[part]]]
                self.masks[2 * part], self.masks[2 * part + 1] = part_mask, part_mask ^ everything
            self._by_hash = np.argsort(self.hash)
            self._sorted_hashes = self.hash[self._by_hash]
            if np.diff(self._sorted_hashes).all() and all(
                (self.masks[2 * cluster[part]] == masks[left[part]] | masks[right[part]]).all()
                for part in _batches(np.arange(len(left)), self.batch)
            ):
                break
        self.size = np.bitwise_count(self.masks).sum(axis=1, dtype=np.int64)
        return 2 * cluster[one], 2 * cluster[other], 2 * cluster[len(masks) :]

    def weight_of(self, merges: Ints) -> int:
        masks = [1 << leaf for leaf in range(self.n)]
        for left, right in merges.tolist():
            masks.append(masks[left] | masks[right])
        sides = self.find(packed(masks, self.n))
        return sum(self.split[sides].tolist()) + sum(self.fork(*sides[merges].T).tolist())

    def two_leaves(self, sides: Ints) -> Ints:
        """Two rows: a leaf of each side's first word that has any, and one of its last."""
        distinct, place = np.unique(sides, return_inverse=True)
        masks = self.masks[distinct]
        in_use = masks != 0
        words = np.stack(
            [in_use.argmax(axis=1), masks.shape[1] - 1 - in_use[:, ::-1].argmax(axis=1)]
        )
        low, high = masks[np.arange(len(masks)), words]
        for shift in (1, 2, 4, 8, 16, 32):  # set all bits below the highest
            high |= high >> shift
        return (64 * words + np.bitwise_count([low ^ (low - 1), high]) - 1)[:, place]

    def _hashes(self, masks: Ints) -> Ints:
        """The hash of a union of disjoint sets is the sum of their hashes."""
        return np.einsum("ij,j->i", masks.view("<u4"), self._factors)

    def find(self, masks: Ints) -> Ints:
        places = np.searchsorted(self._sorted_hashes[:-1], self._hashes(masks))
        sides = self._by_hash[places]
        return np.where((self.masks[sides] == masks).all(axis=1), sides, _ABSENT)

    def fork(self, x: Ints, y: Ints) -> Ints:
        """The weights of the forks with these two sides."""
        codes = x * len(self.size) + y
        places = np.searchsorted(self._codes, codes)
        return self._weights[places] * (self._codes[places] == codes)

    def disjoint(self, one: Ints, other: Ints) -> Ints:
        return np.logical_not((self.masks[one] & self.masks[other]).any(axis=1))


def _batches(items: Ints, size: int) -> Iterator[Ints]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _pairs(start: Ints, stop: Ints, batch: int) -> Iterator[tuple[Ints, Ints]]:
    """In batches, each i with each j from start[i] up to stop[i]."""
    some = np.flatnonzero(start < stop)
    lengths = (stop - start)[some]
    cuts = np.flatnonzero(np.diff(lengths.cumsum() // batch)) + 1
    for places, counts in zip(np.split(some, cuts), np.split(lengths, cuts)):
        shift = start[places] - counts.cumsum() + counts
        yield (places.repeat(counts), np.arange(counts.sum()) + shift.repeat(counts))


def _two_forks_at_one_end(f: _Features, most: int) -> _Moves:
    """A|B|CD and AB|C|D are weighted."""
    # At the top bits of a side's hash: the least and the most that an end with that split weighs.
    bits = len(f.size).bit_length() + 2
    limits = []
    for extreme in (np.minimum, np.maximum):
        fork, limit = np.zeros(len(f.size), np.int64), np.zeros(1 << bits, np.int64)
        extreme.at(fork, f.x, f.weight)
        end = f.split + fork + fork[np.arange(len(fork)) ^ 1]
        extreme.at(limit, (f.hash >> (64 - bits)).astype(np.intp), end)
        limits.append(limit)
    ends = np.searchsorted(f.x, np.arange(len(f.size) + 1))
    near = np.flatnonzero((f.z & 1 == 0) & (f.x < f.y))  # x|y|z is A|B|CD; row j is AB|C|D
    start, stop = ends[f.z[near] ^ 1], ends[(f.z[near] ^ 1) + 1]
    own_hash, own_half, far_hash = f.hash[f.x[near]], f.half[near], f.hash[f.y]
    for i, j in _pairs(start, stop, _BATCH_WORDS):
        before = own_half[i] + f.weight[j]
        cell = ((own_hash[i] + far_hash[j]) >> (64 - bits)).view(np.intp)
        open_ = np.flatnonzero(
            (before - limits[0][cell] > most) | (limits[1][cell] - before > most)
        )
        for part in _batches(open_, f.batch):
            a, b, c = f.x[near[i[part]]], f.y[near[i[part]]], f.y[j[part]]
            yield a, b, c, f.x[j[part]], f.find(f.masks[a] | f.masks[c])


def _a_fork_at_each_end(f: _Features, most: int) -> _Moves:
    """A|B|CD and A|C|BD are weighted. With no further fork, the change is that of the halves."""
    halves = np.flatnonzero(f.is_half)
    values, rank = np.unique(f.half[halves], return_inverse=True)
    codes = f.x[halves] * len(values) + rank
    order = np.argsort(codes)
    halves, codes = halves[order], codes[order]
    lightest = f.x[halves] * len(values)
    too_heavy = lightest + np.searchsorted(values, f.half[halves] - most)
    start, stop = np.searchsorted(codes, (lightest, too_heavy))
    for i, j in _pairs(start, stop, f.batch):
        i, j = halves[i], halves[j]
        fits = f.size[f.y[j]] < f.size[f.z[i]]
        i, j = i[fits], j[fits]
        fits = f.disjoint(f.y[i], f.y[j])
        i, j = i[fits], j[fits]
        yield f.x[i], f.y[i], f.y[j], f.z[i] ^ 1, f.z[j] ^ 1


def _one_fork(f: _Features, most: int) -> _Moves:
    """A|B|CD is weighted, and a split whose cluster is AC."""
    clusters = 2 * np.flatnonzero(f.split[::2])
    halves = np.flatnonzero(f.is_half & (f.x & 1 == 0))
    for block in _batches(clusters[np.argsort(f.split[clusters])], _SPLITS_AT_ONCE):
        lightest, heaviest = f.split[block[[0, -1]]]
        far = halves[(f.half[halves] - lightest > most) | (heaviest - f.half[halves] > most)]
        for i, ac in _parting(f, far, block):
            c_size = f.size[ac] - f.size[f.x[i]]
            fits = (abs(f.half[i] - f.split[ac]) > most) & (c_size > 0) & (c_size < f.size[f.z[i]])
            for some in _batches(np.flatnonzero(fits), f.batch):
                some = some[f.disjoint(f.y[i[some]], ac[some])]
                some = some[f.disjoint(f.x[i[some]], ac[some] ^ 1)]
                c = f.find(f.masks[ac[some]] ^ f.masks[f.x[i[some]]])
                yield f.x[i[some]], f.y[i[some]], c, f.z[i[some]] ^ 1, ac[some]


def _parting(f: _Features, rows: Ints, clusters: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Pairs of a row and a cluster that may have all of its x and none of its y, by two leaves."""
    has = np.unpackbits(f.masks[clusters].view(np.uint8), axis=1, bitorder="little")
    holding = np.packbits(has.T, axis=1)  # for each leaf, a bit for each cluster
    of_x, of_y = f.two_leaves(f.x[rows]), f.two_leaves(f.y[rows])
    for part in _batches(np.arange(len(rows)), 8 * _BATCH_WORDS // holding.shape[1]):
        maybe = holding[of_x[0, part]] & holding[of_x[1, part]]
        maybe &= ~(holding[of_y[0, part]] | holding[of_y[1, part]])
        places = np.flatnonzero(maybe != 0)
        bits = np.flatnonzero(np.unpackbits(maybe.ravel()[places]).view(bool))
        row, column = np.divmod(8 * places[bits >> 3] + (bits & 7), 8 * holding.shape[1])
        yield rows[part[row]], clusters[column]


def _no_fork(f: _Features, most: int) -> _Moves:
    """Two weighted splits cross."""
    clusters = 2 * np.flatnonzero(f.split[::2])
    clusters = clusters[np.argsort(f.split[clusters])]
    too_heavy = np.searchsorted(f.split[clusters], f.split[clusters] - most)
    for i, j in _pairs(np.zeros_like(too_heavy), too_heavy, f.batch):
        ab, ac = f.masks[clusters[i]], f.masks[clusters[j]]
        parts = ab & ac, ab & ~ac, ac & ~ab
        cross = np.logical_and.reduce([part.any(axis=1) for part in parts])
        a, b, c = (f.find(part[cross]) for part in parts)
        yield a, b, c, clusters[i[cross]], clusters[j[cross]]
