"""The clustering information distance of Smith (Bioinformatics, 2020)."""

import math

import numpy as np

from treeops.errors import TreeopsError
from treeops.metrics.canonical import CanonicalTree, canonical_tree, twins_in
from treeops.metrics.comparison import Comparison, distance
from treeops.runtime.compiled import kernel
from treeops.tree import Tree
from treeops.tree.arrays import Floats, Ints

MAX_UNSHARED = 10_000  # splits of one tree; their table then takes 0.8 GB


def clustering_info(
    first: Tree,
    second: Tree,
    *,
    common: bool = False,
    normalize: bool = False,
    loose_names: bool = False,
) -> float:
    """The clustering information distance (Smith, 2020) between two trees, seen as unrooted.

    Splits are matched one to one for the greatest mutual information. With k splits that only
    one tree has, that takes O(kn + k³) time at most.

    Args:
        first: a tree.
        second: another, on the same leaves.
        common: prune both to the leaves that they share.
        normalize: divide by the entropy.
        loose_names: as for `idist`.

    Returns:
        The entropy of all splits of both trees, less twice their mutual information, in bits.

    Raises:
        TreeopsError: if the trees have different leaves, or repeat a name, or differ in too
            many splits.

    >>> one, other = Tree.from_newick("((a,b),c,(d,e));"), Tree.from_newick("((a,c),b,(d,e));")
    >>> round(clustering_info(one, other), 2)
    1.9
    """
    return distance(
        "clustering-info",
        first,
        second,
        Comparison(common=common, loose_names=loose_names),
        normalize,
    )


form = canonical_tree


def _bits(tree: CanonicalTree) -> Floats:
    """-p·log₂p for each number of leaves, with the one that the tree is rooted at."""
    shares = np.arange(1, tree.n_leaves + 2) / (tree.n_leaves + 1)
    return np.append(0, -shares * np.log2(shares))


def _entropy(bits: Floats, sizes: Ints) -> float:
    return math.fsum((bits[sizes] + bits[-1 - sizes]).tolist())


@kernel
def _shared_bits(
    one: CanonicalTree, rows: Ints, other: CanonicalTree, columns: Ints, bits: Floats
) -> Floats:
    """The mutual information of each two splits."""
    n, table = one.size[-1], np.zeros((len(rows), len(columns)))
    before, own_place = np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    for leaf in range(n):
        own_place[other.low[leaf]] = one.low[leaf]
    for i in range(len(rows)):
        low, a = one.low[rows[i]], one.size[rows[i]]
        for place in range(n):
            before[place + 1] = before[place] + (low <= own_place[place] < low + a)
        for j in range(len(columns)):
            start, b = other.low[columns[j]], other.size[columns[j]]
            both = before[start + b] - before[start]
            joint = bits[both] + bits[a - both] + bits[b - both] + bits[n + 1 - a - b + both]
            table[i, j] = bits[a] + bits[n + 1 - a] + bits[b] + bits[n + 1 - b] - joint
    return table


def value(one: CanonicalTree, other: CanonicalTree) -> float:
    from scipy.optimize import linear_sum_assignment

    if one.parent.tobytes() > other.parent.tobytes():  # the same rounding in either order
        one, other = other, one
    # A split that both have is best matched with itself, as I(a;b) + I(a;c) ≤ H(a) + I(b;c).
    rows, columns = (np.flatnonzero(twins_in(*pair) < 0) for pair in ((one, other), (other, one)))
    if (most := max(len(rows), len(columns))) > MAX_UNSHARED:
        raise TreeopsError(
            f"clustering-info takes up to {MAX_UNSHARED:,} splits that only one tree has, and "
            f"here there are {most:,}"
        )
    bits = _bits(one)
    losses = _shared_bits(one, rows, other, columns, bits)
    np.negative(losses, out=losses)
    matched = -math.fsum(losses[linear_sum_assignment(losses)].tolist())
    return _entropy(bits, np.append(one.size[rows], other.size[columns])) - 2 * matched


def divisor(one: CanonicalTree, other: CanonicalTree) -> float:
    n = one.n_leaves
    return _entropy(_bits(one), np.append(one.size[n:-1], other.size[n:-1]))
