"""Transfer bootstrap support (Lemoine and others, Nature 2018)."""

from collections.abc import Callable, Iterable

import numpy as np

from treeops.errors import TreeopsError
from treeops.metrics.leaf_pairs import MAX_QUADRATIC_LEAVES, check_size
from treeops.metrics.selection import Selection, selections
from treeops.runtime.compiled import kernel
from treeops.runtime.running import Watch, cpu_count
from treeops.tree import Tree
from treeops.tree.arrays import Ints
from treeops.tree.checks import columns_of
from treeops.tree.matching import check_same_names
from treeops.tree.weights import weight_of


@kernel
def transfer_distances(start: Ints, stop: Ints, place: Ints, parents: Ints) -> Ints:
    """For each branch of the reference, the fewest leaves to move so that a tree has it.

    A branch has the reference's leaves from `start` to `stop`, and `place` is where each of the
    tree's leaves stands among those; -1 for its inner nodes. The nodes on the way to the root each
    hold a row with their leaves' count in every branch, so that the inner loops use SIMD.
    """
    n, size = np.int32((place >= 0).sum()), stop - start
    least, level = np.minimum(size, n - size) - np.int32(1), np.zeros(len(parents), np.int64)
    for node in range(1, len(parents)):
        level[node] = level[parents[node]] + 1
    shared = np.zeros((level.max() + 1, len(start)), np.int32)
    below = np.zeros(len(parents), np.int32)
    for node in range(len(parents) - 1, 0, -1):
        own, above, leaf = shared[level[node]], shared[level[node] - 1], np.int32(place[node])
        if leaf >= 0:
            below[node] = 1
            for branch in range(len(start)):
                above[branch] += np.int32((start[branch] <= leaf) & (leaf < stop[branch]))
        else:
            count = below[node]
            for branch in range(len(start)):
                moved = np.int32(size[branch] + count - 2 * own[branch])
                least[branch] = min(least[branch], min(moved, np.int32(n - moved)))
                above[branch] += own[branch]
                own[branch] = 0
        below[parents[node]] += below[node]
    return least


def transfer_supports(
    reference: Tree, trees: Iterable[Tree], owner: Callable[[int], str] = "tree {}".format
) -> dict[int, float]:
    """For each inner branch, 1 − mean(δ)/(p − 1), where p is the size of its smaller side."""
    given = [reference, *([trees] if isinstance(trees, Tree) else trees)]
    if len(given) == 1:
        raise TreeopsError("there are no trees to compare with the reference")
    own, *others = selections(
        given, owners := ["the reference", *map(owner, range(len(given) - 1))]
    )
    check_size(len(own.taxa), MAX_QUADRATIC_LEAVES)
    for other, name in zip(others, owners[1:]):
        if not np.array_equal(other.taxa, own.taxa):
            names = set(own.leaf_names), set(other.leaf_names)
            check_same_names(
                *names,
                (owners[0], name),
                "--method concordance takes missing leaves",
                in_a_set=True,
            )
    start, stop = columns_of(reference).leaf_spans
    smaller = np.minimum(stop - start, reference.n_leaves - (stop - start))
    nodes = np.flatnonzero(smaller > 1)
    spans = start[nodes].astype(np.int32), stop[nodes].astype(np.int32)

    def moved(other: Selection) -> Ints:
        place = np.full(other.tree.n_nodes, -1)
        place[other.leaves] = start[own.leaves]
        return transfer_distances(*spans, place, other.tree.parents.copy())

    weights = [float(weight_of(other.tree)) for other in others]
    mean = np.average(Watch().map(moved, others, cpu_count()), axis=0, weights=weights)
    return dict(zip(nodes.tolist(), (1 - mean / (smaller[nodes] - 1)).tolist()))
