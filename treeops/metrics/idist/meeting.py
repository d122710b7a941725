"""Breadth-first search from both trees, for few leaves that lie far apart.

Between such trees nearly every move leads nearer, so bounds prune little, and meeting halfway is
what saves work. A tree is one word. Name each fork by the later of its children's first leaves;
five bits for each name give 2·(its parent's name) + (1 if it is the later child), 0 at the root.
"""

from collections.abc import Iterator

import numpy as np

from treeops.arrays import Ints
from treeops.compiled import helper, kernel
from treeops.metrics.idist.regions import backwards

MAX_LEAVES = 13
_MAX_GROWN = 8_000_000  # a larger level is only tested, not grown: this keeps memory under 2 GB
_CHUNK = 1 << 16
_WORK_PER_NEIGHBOUR = 4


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
def _neighbours(words: Ints, n: int, found: Ints, moves: Ints) -> None:
    """Write each tree's 2(n-2) neighbours, and as many of the moves as `moves` holds."""
    slot, fork_in, first = (
        np.zeros(n, np.int64),
        np.zeros(2 * n, np.int64),
        np.zeros(2 * n, np.int64),
    )
    for number, word in enumerate(words):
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
        count = number * 2 * (n - 2)
        for fork in range(1, n):
            for side in range(2 if slot[fork] else 0):
                a, b, c = 2 * fork + side, 2 * fork + 1 - side, slot[fork] ^ 1
                joint = min(first[a], first[c])
                lower, upper = max(first[a], first[c]), max(joint, first[b])
                new = _placed(word, upper, slot[c >> 1])
                new = _placed(new, lower, 2 * upper + (joint == upper))
                new = _placed(new, fork_in[a], 2 * lower + (first[a] == lower))
                new = _placed(new, fork_in[b], 2 * upper + (first[b] == upper))
                new = _placed(new, fork_in[c], 2 * lower + (first[c] == lower))
                found[count] = new
                if count < len(moves):
                    moves[count, 0], moves[count, 1], moves[count, 2] = first[a], first[b], first[c]
                count += 1


@kernel
def _drop_repeats(words: Ints) -> int:
    count = min(1, len(words))
    for word in words[1:]:
        words[count] = word
        count += word != words[count - 1]
    return count


def _distinct(words: Ints) -> Ints:
    words.sort()
    words.resize(_drop_repeats(words), refcheck=False)
    return words


@kernel
def _first_common(words: Ints, level: Ints) -> int:
    """A word that two sorted arrays share, or -1. Long strides pass what cannot match."""
    i = j = 0
    while i < len(words) and j < len(level):
        if j + 16 < len(level) and level[j + 16] < words[i]:
            j += 16
        elif i + 16 < len(words) and words[i + 16] < level[j]:
            i += 16
        elif words[i] == level[j]:
            return words[i]
        else:
            i, j = i + (words[i] < level[j]), j + (words[i] > level[j])
    return -1


@kernel
def _drop_common(words: Ints, level: Ints) -> int:
    """Move the sorted words that `level` lacks to the front, and count them."""
    count = j = 0
    for word in words:
        while j + 1 < len(level) and level[j] < word:
            j += 1
        words[count] = word
        count += level[j] != word
    return count


class _Side:
    """The sorted trees at each distance from one end."""

    def __init__(self, merges: Ints) -> None:
        self.n = len(merges) + 1
        self.levels = [np.array([_word_of(merges)])]
        self._moves = np.empty((2 * (self.n - 2), 3), np.int32)

    def _around(self, words: Ints) -> Ints:
        found = np.empty(len(words) * len(self._moves), np.int64)
        _neighbours(words, self.n, found, self._moves)
        return found

    def next_chunks(self) -> Iterator[Ints]:
        for start in range(0, len(self.levels[-1]), _CHUNK):
            words = self.levels[-1][start : start + _CHUNK]
            yield _distinct(self._around(words))

    def grow(self, chunks: list[Ints]) -> None:
        words = _distinct(np.concatenate(chunks))
        for level in self.levels[-2:]:
            words.resize(_drop_common(words, level), refcheck=False)
        self.levels.append(words)

    def path_home(self, word: int, distance: int) -> Ints:
        path = np.empty((distance, 3), np.int32)
        for step, level in enumerate(reversed(self.levels[:distance])):
            around = self._around(np.array([word]))
            chosen = np.argmax(around == _first_common(np.sort(around), level))
            word, path[step] = around[chosen], self._moves[chosen]
        return path


def meet(first: Ints, second: Ints, known: int, work: int, halt: Ints) -> tuple[int, Ints | None]:
    """A proven lower bound on the distance of two different trees, and a path that meets it if
    one shorter than `known` is found."""
    start, end = _Side(first), _Side(second)
    least = 1
    while least < known:
        near, far = sorted((start, end), key=lambda side: len(side.levels[-1]))
        work -= _WORK_PER_NEIGHBOUR * 2 * (near.n - 2) * len(near.levels[-1])
        if work < 0:
            break
        grows = least + 1 < known and len(near.levels[-1]) <= _MAX_GROWN
        chunks: list[Ints] = []
        for words in near.next_chunks():
            if halt[0]:
                return least, None
            if (met := _first_common(words, far.levels[-1])) >= 0:
                halves = [s.path_home(met, len(s.levels) - (s is far)) for s in (start, end)]
                return least, np.concatenate([backwards(halves[0]), halves[1]])
            if grows:
                chunks.append(words)
                if len(chunks) == 32:
                    chunks = [_distinct(np.concatenate(chunks))]
        least += 1
        if not grows:
            break
        near.grow(chunks)
    return least, None
