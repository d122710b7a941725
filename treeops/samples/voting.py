"""What each tree of a set says of the branches of a reference."""

from collections.abc import Iterator, Sequence

import numpy as np

from treeops.metrics.canonical import canonical_tree
from treeops.metrics.resolving import resolved_like
from treeops.metrics.selection import Selection
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import columns_of
from treeops.tree.clades import leaf_keys
from treeops.tree.weights import weights_of


class Branches:
    """The inner branches of the reference. A set of leaves is known by its keys' sum."""

    def __init__(self, working: Tree, selection: Selection, rooted: bool) -> None:
        number = {name: taxon for taxon, name in enumerate(selection.names)}
        self._taxa = np.array([number[name] for name in working.leaf_names])
        self._keys = leaf_keys(selection.names).view(np.int64)
        self._parents, self._rooted = working.parents, rooted
        self._spans = columns_of(working).leaf_spans
        below = arrays.children_of(working.parents.tolist())
        self.nodes = np.array([node for node in range(1, len(below)) if below[node]], np.int64)
        first = arrays.range_minima(self._taxa, *self._spans).tolist()
        self.around, subtrees = [], []
        for node, above in zip(self.nodes.tolist(), working.parents[self.nodes].tolist()):
            is_binary = len(below[node]) == len(below[above]) == 2
            a, b = sorted(below[node], key=first.__getitem__)[:2]
            subtrees.append((a, b, sum(below[above]) - node if is_binary else a))
            self.around.append([selection.names[first[one]] for one in subtrees[-1]] * is_binary)
        self._selection = selection
        self._a, self._b, self._c = np.array(subtrees, np.int64).reshape(-1, 3).T

    def _held(self, selection: Selection, is_soft: bool) -> Iterator[Ints]:
        """The keys of a tree's sure branches; and then of all that fit with those."""
        at_nodes = np.zeros((selection.tree.n_nodes, 2), np.int64)
        at_nodes[selection.leaves] = self._keys[selection.taxa]
        nodes = np.arange(len(at_nodes))
        yield arrays.range_sums(at_nodes, nodes, columns_of(selection.tree).stops)[
            selection.is_kept
        ]
        if is_soft and len(selection.taxa) > 2:
            guide = canonical_tree(self._selection.on(selection.taxa), self._rooted)
            tree = resolved_like(canonical_tree(selection, self._rooted), guide)
            taxa = selection.taxa[-tree.n_leaves :][np.argsort(tree.low[: tree.n_leaves])]
            yield arrays.range_sums(self._keys[taxa], tree.low, tree.low + tree.size)

    def votes(self, selection: Selection, is_soft: bool) -> Ints:
        """For each branch: whether the tree is decisive; has it, or one interchange, or the other;
        and, if `is_soft`, whether it has nothing for or against it."""
        has = np.zeros(len(self._keys), np.int64)
        has[selection.taxa] = 1
        count = arrays.range_sums(has[self._taxa], *self._spans)
        sides = np.bincount(self._parents[1:], count[1:] > 0, len(count))
        above = self._parents[self.nodes]
        has_rest = (count[above] < len(selection.taxa)) | self._rooted  # the root counts as a leaf
        is_decisive = (sides[self.nodes] > 1) & (sides[above] + has_rest > 2)

        key = arrays.range_sums((self._keys * has[:, None])[self._taxa], *self._spans)
        wanted = np.stack(
            [key[self.nodes], key[self._a] + key[self._c], key[self._b] + key[self._c]]
        )
        has_them, everyone = [], self._keys[selection.taxa].sum(axis=0)
        for held in self._held(selection, is_soft):
            held = held if self._rooted else np.concatenate([held, everyone - held])
            held = held[np.argsort(held[:, 0])]
            nearest = held[np.searchsorted(held[:-1, 0], wanted[..., 0])]
            has_them.append((nearest == wanted).all(axis=2) & is_decisive)
        return np.vstack([is_decisive, has_them[0], has_them[-1][0] & ~has_them[0][0]])


def tally_votes(
    branches: Branches, others: Sequence[Selection], is_soft: bool = False
) -> tuple[Ints, Floats]:
    """For each branch, how many trees cast each kind of vote; and the shares of all kinds but the
    first by weight."""
    counts = np.zeros((5, len(branches.nodes)), np.int64)
    weights = np.zeros(counts.shape)
    for selection, weight in zip(others, weights_of(other.tree for other in others)):
        counts += (votes := branches.votes(selection, is_soft))
        weights += weight * votes
    with np.errstate(invalid="ignore"):
        return counts, weights[1:] / weights[0]
