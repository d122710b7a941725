"""What weights prove of two trees with polytomies: the least that a resolution of the first can
weigh, less the most that one of the second can. Like the checker, it counts in whole numbers."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from treeops.metrics.idist.weights.checker import ProofWeights, largest_change, packed, proven_by
from treeops.tree.arrays import Ints

# A polytomy of k children has about 3**k / 2 forks. Those of a larger one are not gone through.
MOST_CHILDREN = 6


def forks_of(parent: Ints) -> list[list[int]]:
    """The masks of each fork's children, for a tree numbered as a canonical tree is."""
    n = int(parent[:-1].min())
    children: list[list[int]] = [[] for _ in range(n, len(parent))]
    for node, above in enumerate(parent[:-1].tolist()):
        children[above - n].append(1 << node if node < n else sum(children[node - n]))
    return children


def partings(children: list[int]) -> Iterator[tuple[int, int]]:
    """Each fork that a resolution can have, after those that can stand under it."""
    unions = [0]
    for child in children:
        unions += [union | child for union in unions]
    for whole in range(len(unions)):
        part = (whole - 1) & whole  # this step goes through all subsets, from the largest
        while part > whole ^ part:
            one, other = sorted((unions[part], unions[whole ^ part]))
            yield one, other
            part = (part - 1) & whole


def may_be_in(children: list[int], masks: Ints, features: Ints) -> Ints:
    """Which features some resolutions of a polytomy have. Arguments are as in `ProofWeights`."""
    words = masks.shape[1]
    top, *below = packed([sum(children), *children], 64 * words - 1)
    within = np.flatnonzero(~(masks & ~top).any(axis=1))
    inside, touched = masks[within], np.zeros(len(masks), np.int64)
    is_union = np.zeros(len(masks), bool)
    is_union[within] = True
    for child in below:
        meets = (inside & child).any(axis=1)
        touched[within] += meets
        is_union[within] &= ~meets | ~(child & ~inside).any(axis=1)
    one, other = features.T
    is_possible = (one != 0) | ((touched[other] > 1) & (touched[other] < len(children)))
    return is_union[one] & is_union[other] & is_possible


def least_weight(weights: ProofWeights, parent: Ints) -> int:
    """No resolution of the tree weighs less."""
    masks = [int.from_bytes(row.tobytes(), "little") for row in weights.masks]
    weight: Counter[tuple[int, ...]] = Counter()
    for (one, other), value in zip(weights.features.tolist(), weights.values.tolist()):
        weight[tuple(sorted((masks[one], masks[other])))] += value
    forks = forks_of(parent)
    total = sum(weight[0, sum(children)] for children in forks[:-1])
    for children in forks:
        if len(children) > MOST_CHILDREN:
            possible = weights.values[may_be_in(children, weights.masks, weights.features)]
            total += int(possible[possible < 0].sum())
            continue
        least = dict.fromkeys(children, 0)  # of a subtree on some children, with its top split
        for one, other in partings(children):
            joined_weight = least[one] + least[other] + weight[one, other]
            joined_weight += weight[0, one | other] * (one | other != sum(children))
            least[one | other] = min(joined_weight, least.get(one | other, joined_weight))
        total += least[sum(children)]
    return total


def proven_of_resolutions(weights: ProofWeights, first: Ints, second: Ints) -> int:
    """The least number of moves between any resolutions of two trees that the weights allow."""
    n = int(first[:-1].min())
    if len(first) == len(second) == 2 * n - 1:
        merges = (
            np.argsort(parent[:-1], kind="stable").reshape(-1, 2) for parent in (first, second)
        )
        return proven_by(weights, *merges)
    most = -least_weight(weights._replace(values=-weights.values), second)
    difference = least_weight(weights, first) - most
    return -(-difference // largest_change(weights, n)) if difference > 0 else 0
