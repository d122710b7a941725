"""Breadth-first search from both trees, for few leaves that lie far apart.

Between such trees nearly every move leads nearer, so bounds prune little, and meeting halfway is
what saves work. A tree is one word. Name each fork by the later of its children's first leaves;
five bits for each name give 2·(its parent's name) + (1 if it is the later child), 0 at the root.

A move touches two forks, and moves that share none commute. So of the moves that commute with the
one that found a tree, only those whose later fork is later are made: among the last moves that can
find a tree, the latest is never passed over.
"""

import math
from typing import NamedTuple

import numpy as np

from treeops.arrays import Ints
from treeops.compiled import helper, kernel, prefetch, scramble
from treeops.metrics.idist.regions import backwards

MAX_LEAVES = 13
# These keep memory under 2 GB. A level that passes the list can still be met, but not extended.
_MOST_SLOTS, _MOST_LISTED = 130_000_000, 54_000_000
_MOST_LOAD = 0.8
_CHUNK = 1 << 14
_WORK_PER_LEAF = 2
_SIDE = 1 << 61  # in the table, marks a word that was found from the second tree
_AHEAD = 16


class _Trees(NamedTuple):
    words: Ints
    forks: Ints  # of the move that found each: 16·the earlier + the later; 0 for none


def _word_of(merges: Ints) -> int:
    n = len(merges) + 1
    first, name, word = list(range(n)), [0] * n, 0
    for left, right in merges.tolist():
        first.append(first[left])
        name.append(first[right])
        for side, child in enumerate((left, right)):
            if child >= n:
                word |= 2 * name[-1] + side << 5 * (name[child] - 1)
    return word


@helper
def _placed(word: int, fork: int, slot: int) -> int:
    """The word with a fork in a slot. Fork 0 stands for a leaf, which the word leaves out."""
    shift = 5 * (fork - 1) if fork else 63  # a branch here would be mispredicted half the time
    return (word & ~(31 << shift) | slot << shift) & 0x7FFFFFFFFFFFFFFF


@kernel
def _neighbours(trees: _Trees, n: int, found: _Trees, moves: Ints) -> int:
    """Write the neighbours that may be new, and as many of the moves as `moves` holds."""
    slot, fork_in, first = (
        np.zeros(n, np.int64),
        np.zeros(2 * n, np.int64),
        np.zeros(2 * n, np.int64),
    )
    count = 0
    for number, word in enumerate(trees.words):
        earlier, later = trees.forks[number] >> 4, trees.forks[number] & 15
        for place in range(2 * n):
            fork_in[place] = 0
        for fork in range(1, n):
            slot[fork] = word >> 5 * (fork - 1) & 31
            fork_in[slot[fork]] = fork
        for fork in range(1, n):
            above = slot[fork]
            while above and not above & 1:
                above = slot[above >> 1]
            first[2 * fork], first[2 * fork + 1] = above >> 1, fork
        for fork in range(1, n):
            low, high = min(fork, slot[fork] >> 1), max(fork, slot[fork] >> 1)
            shared = (low == earlier) + (low == later) + (high == earlier) + (high == later)
            is_wanted = (low > 0) & (shared < 2) & ((shared == 1) | (high > later))
            for side in range(2 * is_wanted):
                a, b, c = 2 * fork + side, 2 * fork + 1 - side, slot[fork] ^ 1
                joint = min(first[a], first[c])
                lower, upper = max(first[a], first[c]), max(joint, first[b])
                new = _placed(word, upper, slot[c >> 1])
                new = _placed(new, lower, 2 * upper + (joint == upper))
                new = _placed(new, fork_in[a], 2 * lower + (first[a] == lower))
                new = _placed(new, fork_in[b], 2 * upper + (first[b] == upper))
                new = _placed(new, fork_in[c], 2 * lower + (first[c] == lower))
                found.words[count], found.forks[count] = new, 16 * low + high
                if count < len(moves):
                    moves[count, 0], moves[count, 1], moves[count, 2] = first[a], first[b], first[c]
                count += 1
    return count


@helper
def _slot(table: Ints, word: int) -> int:
    return (scramble(word) >> 31) * len(table) >> 32


@kernel
def _enter(table: Ints, trees: _Trees, side: int, grows: bool) -> tuple[int, int]:
    """Put new trees in the table and at the front of `trees`. Returns their count, and a word that
    the other side has, or 0."""
    words, forks = trees
    count = 0
    for step in range(len(words)):
        coming = _slot(table, words[min(step + _AHEAD, len(words) - 1)])
        prefetch(table, coming)
        prefetch(table, coming + 7)
        word = words[step]
        slot = _slot(table, word)
        while table[slot] and table[slot] & ~_SIDE != word:
            slot = slot + 1 if slot + 1 < len(table) else 0
        if table[slot] == word | (side ^ _SIDE):
            return count, word
        if grows and not table[slot]:
            table[slot], words[count], forks[count] = word | side, word, forks[step]
            count += 1
    return count, 0


def _room_for(count: int) -> _Trees:
    return _Trees(np.empty(count, np.int64), np.zeros(count, np.uint8))


def _part(trees: _Trees, start: int, stop: int) -> _Trees:
    return _Trees(trees.words[start:stop], trees.forks[start:stop])


class _Search:
    """A list and a hash table of the trees found. `levels` has each side's ranges of the list."""

    def __init__(self, first: Ints, second: Ints) -> None:
        self.n = len(first) + 1
        self.levels = {0: [range(1)], _SIDE: [range(1, 2)]}
        self._listed = _room_for(min(_MOST_LISTED, math.prod(range(1, 2 * self.n - 2, 2))))
        self._listed.words[:2] = _word_of(first), _word_of(second)
        self._table, self._count = np.zeros(0, np.int64), 2
        self._moves = np.empty((2 * self.n, 3), np.int32)
        self._make_room(0)

    def frontier(self, side: int) -> float:
        """The size of a side's last level; infinite if that is not listed."""
        level = self.levels[side][-1]
        return len(level) if level.stop <= len(self._listed.words) else math.inf

    def _around(self, trees: _Trees) -> _Trees:
        found = _room_for(len(trees.words) * 2 * self.n)
        return _part(found, 0, _neighbours(trees, self.n, found, self._moves))

    def _make_room(self, more: int) -> bool:
        """Whether the table can take that many more trees."""
        needed = (self._count + more) / _MOST_LOAD
        if len(self._table) < needed <= _MOST_SLOTS and self._count <= len(self._listed.words):
            del self._table  # it reaches its full size while all trees are still listed
            self._table = np.zeros(
                int(3 * needed) if 9 * needed < _MOST_SLOTS else _MOST_SLOTS, np.int64
            )
            for side, levels in self.levels.items():
                for level in levels[-3:]:  # a move leads at most one level back
                    _enter(self._table, _part(self._listed, level.start, level.stop), side, True)
        return needed <= len(self._table)

    def extend(self, side: int, grows: bool, halt: Ints) -> tuple[int, bool]:
        """Look one move further. Returns a word where the sides meet, or 0; and whether the whole
        new level is in the table."""
        levels = self.levels[side]
        levels.append(range(self._count, self._count))
        for start in levels[-2][::_CHUNK]:
            if halt[0]:
                return 0, False
            found = self._around(_part(self._listed, start, min(start + _CHUNK, levels[-2].stop)))
            grows = grows and self._make_room(len(found.words))
            count, met = _enter(self._table, found, side, grows)
            if met:
                return met, False
            for column, new in zip(_part(self._listed, self._count, self._count + count), found):
                column[:] = new[: len(column)]
            self._count += count
            levels[-1] = range(levels[-1].start, self._count)
        return 0, grows

    def path_home(self, side: int, word: int) -> Ints:
        """From a tree of the last level."""
        path = np.empty((len(self.levels[side]) - 1, 3), np.int32)
        for step, level in enumerate(reversed(self.levels[side][:-1])):
            around = self._around(_Trees(np.array([word]), np.zeros(1, np.uint8))).words
            known = self._listed.words[level.start : level.stop]
            chosen = next(place for place, near in enumerate(around) if near in known)
            word, path[step] = around[chosen], self._moves[chosen]
        return path


def meet(first: Ints, second: Ints, known: int, work: int, halt: Ints) -> tuple[int, Ints | None]:
    """A proven lower bound on the distance of two different trees, and a path that meets it if
    one shorter than `known` is found."""
    search = _Search(first, second)
    least, is_whole, spent = 1, True, 0.0
    while least < known and is_whole:
        side = min(search.levels, key=search.frontier)
        spent += _WORK_PER_LEAF * search.n * search.frontier(side)
        if spent > work:
            break
        met, is_whole = search.extend(side, least + 1 < known, halt)
        if met:
            start, end = (search.path_home(own, met) for own in search.levels)
            return least, np.concatenate([backwards(start), end])
        least += not halt[0]
    return least, None
