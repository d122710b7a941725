"""First resolutions of two trees with polytomies, for the soft distance."""

import numpy as np

from treeops.metrics.canonical import CanonicalTree, rebuilt, twins_in
from treeops.metrics.idist.bounds import shared_parents
from treeops.metrics.resolving import resolved_both, resolved_like
from treeops.tree.arrays import Ints


def aligned(one: CanonicalTree, other: CanonicalTree) -> tuple[CanonicalTree, CanonicalTree]:
    """Resolutions that share each cluster of either tree that fits the other, and that keep
    together the shared subtrees which are children of one polytomy in both."""
    n, refined = one.n_leaves, []
    for resolved in (resolved_like(one, other), resolved_like(other, one)):
        is_given = (twins_in(resolved, one) >= 0) | (twins_in(resolved, other) >= 0)
        refined.append(rebuilt(resolved.parent, n, is_given))
    twin = twins_in(*refined)
    shared = np.flatnonzero(twin[:-1] >= 0)
    homes = refined[0].parent[shared] * 2 * n + refined[1].parent[twin[shared]]
    _, member, group = np.unique(homes, return_index=True, return_inverse=True)
    grouped = []
    for tree, nodes in zip(refined, (shared, twin[shared])):
        parent = np.append(tree.parent, tree.parent[nodes[member]])
        parent[nodes] = len(tree.parent) + group
        grouped.append(rebuilt(parent, n, np.ones(len(parent), bool)))
    return resolved_both(*grouped)


def forks_by_region(merges: Ints, twin: Ints, tops: Ints) -> Ints:
    """A tree's node at each row of a cut."""
    above, region = np.array(shared_parents(merges, twin)), np.full(len(twin), -1)
    region[tops] = np.arange(len(tops))
    region[twin < 0] = region[above[twin < 0]]
    forks = np.flatnonzero(region >= 0)
    return forks[np.argsort(region[forks], kind="stable")]
