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
from treeops.tree.weights import weights_of


@kernel
def _largest_first(parents: Ints, largest: Ints) -> Ints:
    """A postorder in which each node's `largest` child comes before its other children."""
    nodes = np.ones(len(parents), np.int64)
    for node in range(len(parents) - 1, 0, -1):
        nodes[parents[node]] += nodes[node]
    order, free = np.zeros(len(parents), np.int64), np.zeros(len(parents), np.int64)
    first = np.zeros(len(parents), np.int64)  # the place at which each subtree starts
    for node in range(len(parents)):
        if node and largest[parents[node]] == node:
            first[node] = first[parents[node]]
        elif node:
            first[node] = free[parents[node]]
            free[parents[node]] += nodes[node]
        free[node] = first[node] + nodes[largest[node]]
        order[first[node] + nodes[node] - 1] = node
    return order


@kernel
def transfer_distances(start: Ints, stop: Ints, place: Ints, parents: Ints) -> Ints:
    """For each branch of the reference, the fewest leaves to move so that a tree has it.

    A branch has the reference's leaves from `start` to `stop`, and `place` is where each of the
    tree's leaves stands among those; -1 for its inner nodes. A row counts a node's leaves in every
    branch, so that the inner loops use SIMD. A node's largest child comes first and hands on its
    row, so that no more than log₂ n rows are in use.
    """
    n, size = np.int32((place >= 0).sum()), stop - start
    least = np.minimum(size, n - size) - np.int32(1)
    below, largest = (place >= 0).astype(np.int32), np.zeros(len(parents), np.int64)
    for node in range(len(parents) - 1, 0, -1):
        parent = parents[node]
        below[parent] += below[node]
        if largest[parent] == 0 or below[node] > below[largest[parent]]:
            largest[parent] = node
    row_of = np.zeros(len(parents), np.int64)
    for node in range(1, len(parents)):
        row_of[node] = row_of[parents[node]] + (largest[parents[node]] != node)
    shared = np.zeros((row_of.max() + 1, len(start)), np.int32)
    for node in _largest_first(parents, largest)[:-1]:
        row, above = shared[row_of[node]], shared[row_of[parents[node]]]
        leaf, count = np.int32(place[node]), below[node]
        if leaf >= 0:
            for branch in range(len(start)):
                above[branch] += np.int32((start[branch] <= leaf) & (leaf < stop[branch]))
            continue
        for branch in range(len(start)):
            moved = np.int32(size[branch] + count - 2 * row[branch])
            least[branch] = min(least[branch], min(moved, np.int32(n - moved)))
        if largest[parents[node]] != node:
            for branch in range(len(start)):
                above[branch] += row[branch]
                row[branch] = 0
    return least


def transfer_supports(
    reference: Tree, trees: Iterable[Tree], owner: Callable[[int], str] = "tree {}".format
) -> dict[int, float]:
    """For each inner branch, 1 − mean(δ)/(p − 1), where p is the size of its smaller side."""
    given = [reference, *([trees] if isinstance(trees, Tree) else trees)]
    if len(given) == 1:
        raise TreeopsError("there are no trees to compare with the reference")
    reference_selection, *others = selections(
        given, owners := ["the reference", *map(owner, range(len(given) - 1))]
    )
    check_size(len(reference_selection.taxa), MAX_QUADRATIC_LEAVES)
    for other, name in zip(others, owners[1:]):
        if not np.array_equal(other.taxa, reference_selection.taxa):
            names = set(reference_selection.leaf_names), set(other.leaf_names)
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
        place[other.leaves] = start[reference_selection.leaves]
        return transfer_distances(*spans, place, other.tree.parents.copy())

    weights = weights_of(other.tree for other in others)
    mean = np.average(Watch().map(moved, others, cpu_count()), axis=0, weights=weights)
    return dict(zip(nodes.tolist(), (1 - mean / (smaller[nodes] - 1)).tolist()))
