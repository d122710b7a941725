"""The quartet distance.

A tree that has ab|cd has two forks at which that shows: one with a and b on different sides and
c and d together on a third, and one the other way round. So quartets can be counted at pairs of
forks, one of each tree, from the table of how many leaves each two of their sides share.
"""

import math
from typing import NamedTuple

import numpy as np

from treeops.metrics.canonical import CanonicalTree, canonical_tree
from treeops.metrics.comparison import Comparison, distance
from treeops.metrics.leaf_pairs import batches, check_size
from treeops.metrics.selection import Selection
from treeops.runtime.compiled import helper, int64, kernel
from treeops.runtime.running import check_memory
from treeops.tree import Tree
from treeops.tree.arrays import Ints

MAX_LEAVES = 20_000  # about a minute; and four times the number of quartets fits 64 bits
_LEAVES, _PAIRS, _CROSS = range(3)  # what is summed along each row and each column of a table


class Form(NamedTuple):
    tree: CanonicalTree
    children: Ints  # fork by fork
    start: Ints  # of each fork's children
    resolved: int  # the quartets that are no star


def quartet(
    first: Tree,
    second: Tree,
    *,
    common: bool = False,
    normalize: bool = False,
    loose_names: bool = False,
) -> float:
    """The quartet distance between two trees, seen as unrooted.

    It takes O(n²) time for binary trees, and at most that times the largest polytomy.

    Args:
        first: a tree.
        second: another, on the same leaves.
        common: prune both to the leaves that they share.
        normalize: divide by the number of quartets.
        loose_names: as for `idist`.

    Returns:
        The number of sets of four leaves on which they differ. Resolved differs from
        unresolved.

    Raises:
        TreeopsError: if the trees have different leaves, or repeat a name, or are too large.

    >>> quartet(Tree.from_newick("((a,b),c,(d,e));"), Tree.from_newick("((a,c),b,(d,e));"))
    2
    """
    return distance(
        "quartet", first, second, Comparison(common=common, loose_names=loose_names), normalize
    )


def form(selection: Selection, rooted: bool) -> Form:
    check_size(len(selection.leaves), MAX_LEAVES)
    tree = canonical_tree(selection, rooted)
    n, above = tree.n_leaves, tree.parent[:-1]
    start = np.append(0, np.bincount(above - n).cumsum())
    # Each fork's sides are its children and the rest, which has the leaf at the root.
    fork = np.append(above, np.arange(n, len(tree.parent)))
    side = np.append(tree.size[:-1], n + 1 - tree.size[n:])
    together = np.zeros(len(tree.parent), np.int64)
    np.add.at(together, fork, pairs := side * (side - 1) // 2)
    apart = (n + 1 - side) * (n - side) // 2 - (together[fork] - pairs)
    return Form(tree, np.argsort(above, kind="stable"), start, int(pairs @ apart) // 2)


def value(one: Form, other: Form) -> int:
    if one.tree.n_leaves < 3:
        return 0
    rows, columns = (int(np.diff(form.start).max()) + 1 for form in (one, other))
    n = one.tree.n_leaves
    check_memory(4 * rows * (n + columns), "comparing such polytomies", "use a larger machine")
    before, table = np.empty((rows, n + 1), np.int32), np.empty((rows, columns), np.int32)
    forks = len(one.start) - 1
    ranges = ((start, min(stop, forks)) for start, stop in batches(n) if start < forks)
    counts = [_compare(one, other, before, table, *part) for part in ranges]
    alike, opposed = map(sum, zip(*counts))
    return one.resolved + other.resolved - alike - opposed // 4  # those alike were counted twice


def divisor(one: Form, other: Form) -> int:
    return math.comb(one.tree.n_leaves + 1, 4)


@helper
def _pairs(count: int) -> int:
    return count * (count - 1) >> 1


@helper
def _count_in(table: Ints, rows: int, columns: int, n: int, sums: Ints) -> tuple[int, int]:
    """The quartets that two forks show alike, and those that they show in different ways."""
    across, down, overlap = sums[0], sums[1], sums[2, :, 0]
    all_pairs = alike = opposed = 0
    for line in range(max(rows, columns)):
        for what in range(3):
            across[line, what] = down[line, what] = 0
    for i in range(rows):
        for j in range(columns):
            across[i, _LEAVES] += table[i, j]
            down[j, _LEAVES] += table[i, j]
    for i in range(rows):
        for j in range(columns):
            cell, row, column = int64(table[i, j]), across[i, _LEAVES], down[j, _LEAVES]
            all_pairs += _pairs(cell)
            # What leaving out a line takes off the pairs within a cell, and within a crossing line.
            across[i, _PAIRS] += _pairs(cell) + _pairs(column - cell)
            down[j, _PAIRS] += _pairs(cell) + _pairs(row - cell)
            across[i, _CROSS] += cell * (cell - column)
            down[j, _CROSS] += cell * (cell - row)
    for i in range(rows):
        for k in range(rows):
            overlap[k] = 0
        for j in range(columns):
            cell = int64(table[i, j])
            if cell == 0:
                continue
            beside, over = across[i, _LEAVES] - cell, down[j, _LEAVES] - cell
            outside = n - cell - beside - over
            # Two leaves in this cell, and two outside its row and column that share neither.
            apart = _pairs(outside) + all_pairs - across[i, _PAIRS] - down[j, _PAIRS]
            alike += _pairs(cell) * (apart + _pairs(cell) + _pairs(beside) + _pairs(over))
            # One leaf in this cell, one beside it, one over it, and one in no line of the three.
            fourth = outside * beside * over
            fourth += over * (across[i, _CROSS] + cell * over)
            fourth += beside * (down[j, _CROSS] + cell * beside)
            opposed += cell * fourth
            for k in range(rows):
                product = cell * table[k, j] * (k != i)
                opposed += 2 * product * overlap[k]
                overlap[k] += product
    return alike, opposed


@kernel
def _compare(
    one: Form, other: Form, before: Ints, table: Ints, first_fork: int, stop_fork: int
) -> tuple[int, int]:
    """`before` gets, for each child of a fork, its leaves before each place in the other tree."""
    n, low, size = one.tree.size[-1], other.tree.low, other.tree.size
    sums = np.zeros((3, max(table.shape), 3), np.int64)
    place = np.zeros(n, np.int64)
    for leaf in range(n):
        place[one.tree.low[leaf]] = low[leaf]
    alike = opposed = 0
    for fork in range(first_fork, stop_fork):
        rows = one.start[fork + 1] - one.start[fork]
        for i in range(rows):
            child = one.children[one.start[fork] + i]
            for at in range(n + 1):
                before[i, at] = 0
            for at in range(one.tree.low[child], one.tree.low[child] + one.tree.size[child]):
                before[i, place[at] + 1] = 1
            for at in range(n):
                before[i, at + 1] += before[i, at]
        for partner in range(len(other.start) - 1):
            columns = other.start[partner + 1] - other.start[partner]
            table[rows, columns] = n + 1 - size[n + partner]  # the last row and column: the rest
            for i in range(rows):
                table[i, columns] = before[i, n]
            for j in range(columns):
                child = other.children[other.start[partner] + j]
                table[rows, j] = size[child]
                for i in range(rows):
                    table[i, j] = before[i, low[child] + size[child]] - before[i, low[child]]
                    table[i, columns] -= table[i, j]
                    table[rows, j] -= table[i, j]
            for i in range(rows):
                table[rows, columns] -= table[i, columns]
            counts = _count_in(table, rows + 1, columns + 1, n + 1, sums)
            alike, opposed = alike + counts[0], opposed + counts[1]
    return alike, opposed
