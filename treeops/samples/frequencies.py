"""How often each clade occurs in trees that may differ in their leaves, roots and weights."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from treeops.tree import Tree
from treeops.tree.clades import clades_of, informative_sizes
from treeops.tree.weights import weights_of


class CladeCount(NamedTuple):
    """For unrooted trees, `leaves` is the split's smaller side. The `share` goes by weight."""

    trees: int
    share: float
    leaves: tuple[str, ...]


class Frequencies:
    """Of the clades, or without `rooted` the splits, by their keys.

    Attributes:
        trees: how many have each.
        shares: and their share of the weight of all.
    """

    def __init__(self, trees: Sequence[Tree], rooted: bool) -> None:
        self._rooted = rooted
        self._holders: dict[int, tuple[Tree, int]] = {}
        self.trees: Counter[int] = Counter()
        self.shares: dict[int, float] = {}
        weights = weights_of(trees)
        for tree, weight in zip(trees, weights.tolist()):
            wanted = informative_sizes(tree.n_leaves, rooted)
            keys, sizes = clades_of(tree, rooted)
            nodes = {key: node for node, key in enumerate(keys) if sizes[node] in wanted}
            self.trees.update(nodes.keys())
            for key, node in nodes.items():
                self.shares[key] = self.shares.get(key, 0) + weight
                self._holders.setdefault(key, (tree, node))
        total = weights.sum().item()
        # Rounded, so that the order in which the weights were added breaks no tie.
        self.shares = {key: float(f"{w / total:.15g}") for key, w in self.shares.items()}

    def leaves_of(self, key: int) -> tuple[str, ...]:
        tree, node = self._holders[key]
        below = set(tree.leaves_under(node))
        sides = [below] if self._rooted else [below, set(tree.leaf_names) - below]
        return min((len(side), tuple(sorted(side))) for side in sides)[1]

    def most_frequent(self, min_share: float, limit: int | None) -> list[CladeCount]:
        keys = [key for key, share in self.shares.items() if share >= min_share - 1e-9]
        keys = sorted(keys, key=lambda key: -self.shares[key])[:limit]
        counts = [CladeCount(self.trees[k], self.shares[k], self.leaves_of(k)) for k in keys]
        return sorted(counts, key=lambda count: (-count.share, len(count.leaves), count.leaves))
