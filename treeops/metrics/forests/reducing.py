"""Shrinking a pair to the leaves that decide its distance, and growing its forest back.

A subtree that both trees have needs one leaf. A *chain*, leaves that hang one after another on a
path in both trees, needs a few. Either step only takes leaves away, which never raises the
distance, so a bound for the small pair holds for the whole.
"""

from typing import NamedTuple

import numpy as np

from treeops.metrics.canonical import CanonicalTree, restricted, twins_in
from treeops.tree import arrays
from treeops.tree.arrays import Ints

# Three keep the distance. With five, every best forest has two of them in one block, between which
# the others fit: a forest that parts them all gains by cutting the two paths and joining them.
_CHAIN = 5


class Reduced(NamedTuple):
    first: CanonicalTree
    second: CanonicalTree
    leaves: Ints  # of the whole pair, for each leaf of these
    stand_in: Ints  # for each leaf of the whole pair, the leaf that stands for its shared subtree
    chains: list[Ints]  # the long ones, as such stand-ins. Their first leaves are kept.


def _stand_ins(first: CanonicalTree, second: CanonicalTree) -> Ints:
    n, nodes = first.n_leaves, np.arange(len(first.parent))
    # A subtree is shared if all its clusters are. Its forks are the last `size - 1` up to its top.
    unshared = np.append(0, np.cumsum(twins_in(first, second) < 0))
    is_shared = (nodes < n) | (unshared[nodes + 1] == unshared[nodes + 2 - first.size])
    rises = is_shared[first.parent] & (first.parent >= 0)
    top = arrays.to_the_end(np.where(rises, first.parent, nodes))[:n]
    return np.argsort(first.low[:n])[first.low[top]]


def _next_up(tree: CanonicalTree) -> Ints:
    """For each leaf the one that hangs from its grandparent, or -1. Cherries do not count."""
    n = tree.n_leaves
    hanging = np.full(len(tree.parent) + 1, -1)  # the last is for the root's parent
    alone = np.flatnonzero(tree.size[tree.parent[:n]] > 2)
    hanging[tree.parent[alone]] = alone
    following = np.full(n, -1)
    following[alone] = hanging[tree.parent[tree.parent[alone]]]
    return following


def _long_chains(first: CanonicalTree, second: CanonicalTree, rooted: bool) -> list[Ints]:
    one, other = _next_up(first), _next_up(second)
    is_reversed = (other[one] == np.arange(len(one))) & (not rooted)
    following = np.where((one == other) | is_reversed, one, -1)
    is_start = following >= 0
    is_start[following[is_start]] = False
    chains, steps = [], following.tolist()
    for start in np.flatnonzero(is_start).tolist():
        chain = [start]
        while steps[chain[-1]] >= 0:
            chain.append(steps[chain[-1]])
        chains += [np.array(chain)] * (len(chain) > _CHAIN)
    return chains


def reduced(first: CanonicalTree, second: CanonicalTree, rooted: bool) -> Reduced:
    stand_in = _stand_ins(first, second)
    leaves = np.unique(stand_in)
    pair = restricted(first, leaves), restricted(second, leaves)
    chains = [leaves[chain] for chain in _long_chains(*pair, rooted)]
    if chains:
        leaves = np.setdiff1d(leaves, np.concatenate([chain[_CHAIN:] for chain in chains]))
        pair = restricted(first, leaves), restricted(second, leaves)
    return Reduced(*pair, leaves, stand_in, chains)


def grown(small: Reduced, block_of: Ints) -> Ints:
    """For each leaf of the whole pair and then the handle, a number that its block shares."""
    n, count = len(small.stand_in), len(small.leaves)
    labels = 2 * count + np.arange(n)  # alone, unless it is given a block
    labels[small.leaves] = block_of[:count]
    for chain in small.chains:
        kept = labels[chain[:_CHAIN]].tolist()
        if pairs := [place for place in range(_CHAIN) if kept[place] in kept[place + 1 :]]:
            # The leaves of a chain are alike but for their order, so the kept ones may move up.
            place = pairs[0]
            labels[chain] = kept[:place] + [kept[place]] * (len(chain) - _CHAIN) + kept[place:]
    return np.append(labels[small.stand_in], block_of[-1])
