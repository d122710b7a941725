"""The true distance of few leaves, by breadth-first search from both trees and no bound.

A tree is one word. Name each fork by the later of its children's first leaves;
five bits for each name give 2·(its parent's name) + (1 if it is the later child), 0 at the root.

A move touches two forks, and moves that share none commute. So of the moves that commute with the
one that found a tree, only those whose later fork is later are made: among the last moves that can
find a tree, the latest is never passed over.
"""

import itertools
from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import helper, kernel, scramble
from treeops.tree.arrays import Ints

_SIDE = 1 << 61  # in the table, marks a word that was found from the second tree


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
def _neighbours(trees: _Trees, n: int, found: _Trees) -> int:
    """Write the neighbours that may be new, and return their count."""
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
                count += 1
    return count


@helper
def _slot(table: Ints, word: int) -> int:
    return (scramble(word) >> 31) * len(table) >> 32


@kernel
def _enter(table: Ints, trees: _Trees, side: int) -> tuple[int, int]:
    """Put new trees in the table and at the front of `trees`. Returns their count, and a word that
    the other side has, or 0."""
    words, forks = trees
    count = 0
    for step in range(len(words)):
        word = words[step]
        slot = _slot(table, word)
        while table[slot] and table[slot] & ~_SIDE != word:
            slot = slot + 1 if slot + 1 < len(table) else 0
        if table[slot] == word | (side ^ _SIDE):
            return count, word
        if not table[slot]:
            table[slot], words[count], forks[count] = word | side, word, forks[step]
            count += 1
    return count, 0


def _first(trees: _Trees, count: int) -> _Trees:
    return _Trees(trees.words[:count], trees.forks[:count])


class _Search:
    """The trees found, and each side's last level."""

    def __init__(self, first: Ints, second: Ints) -> None:
        self.n = len(first) + 1
        self.levels = {
            side: _Trees(np.array([_word_of(tree)]), np.zeros(1, np.uint8))
            for side, tree in ((0, first), (_SIDE, second))
        }
        self._found = [*self.levels.items()]

    def frontier(self, side: int) -> int:
        return len(self.levels[side].words)

    def extend(self, side: int) -> bool:
        """Look one move further, and tell whether the sides meet."""
        room = self.frontier(side) * 2 * self.n
        found = _Trees(np.empty(room, np.int64), np.zeros(room, np.uint8))
        found = _first(found, _neighbours(self.levels[side], self.n, found))
        table = np.zeros(2 * (room + sum(len(level.words) for _, level in self._found)), np.int64)
        for own, level in self._found:
            _enter(table, level, own)
        new, met = _enter(table, found, side)
        self.levels[side] = _first(found, new)
        self._found.append((side, self.levels[side]))
        return met != 0


def distance(first: Ints, second: Ints) -> int:
    if (first == second).all():
        return 0
    search = _Search(first, second)
    return next(
        d for d in itertools.count(1) if search.extend(min(search.levels, key=search.frontier))
    )
