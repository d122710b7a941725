"""How often each clade of a sample occurs, and the rules that make one tree of the clades."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from treeops.errors import TreeopsError
from treeops.samples.sample import Batch, Clustered, Sample
from treeops.samples.splits import Splits
from treeops.tree import arrays
from treeops.tree.arrays import Floats, Ints

Parents = dict[int, int]  # a tree, as the parent of each of its clusters but the root

_SAME_SCORE = 1e-9  # between sums of logarithms that were added in another order


def branch_lengths_of(batch: Batch, splits: Splits) -> Floats:
    """At the top node of each cluster, the length of its whole branch."""
    is_top, lengths, roots = splits.is_top, batch.lengths.copy(), splits.starts[:-1]
    stems = roots[~is_top[roots]]
    lengths[stems] = np.nan_to_num(lengths[stems])  # a root needs no length of its own
    top = arrays.to_the_end(np.where(is_top, np.arange(len(is_top)), splits.up))
    return np.bincount(top, lengths, len(top)).astype(float, copy=False)


class Tally:
    """For each cluster, the weight of the trees that have it, and its mean length in those."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.n = sample, len(sample.names)
        self.rooted = sample.rooted or self.n < 3
        self.parts, self.size = sample.clustered(self.rooted)
        self.weights = np.array(sample.weights, np.float64)
        unit = math.lcm(*(weight.denominator for weight in sample.weights))
        self.total = int(sum(sample.weights) * unit)
        if not self.total:
            raise TreeopsError("every tree has a weight of 0")
        # Weights as whole numbers, so that half is never a majority. Twice a count must fit too.
        kind = np.int64 if self.total < 1 << 61 else object
        whole = np.array([int(weight * unit) for weight in sample.weights], kind)
        self.count = np.zeros(len(self.size), whole.dtype)
        # The number of the batch in the high 32 bits, and the node there in the low.
        self.first_seen = np.full(len(self.size), np.iinfo(np.int64).max)
        sums, counts = np.zeros((2, len(self.size)))
        for place, (batch, splits) in enumerate(self.parts):
            tops = np.flatnonzero(splits.is_top)
            held, tree = splits.cluster[tops], batch.first + splits.tree[tops]
            np.add.at(self.count, held, whole[tree])
            np.minimum.at(self.first_seen, held, place << 32 | tops)
            lengths = branch_lengths_of(batch, splits)[tops]
            np.add.at(counts, held, weights := np.where(np.isnan(lengths), 0, self.weights[tree]))
            np.add.at(sums, held, weights * np.nan_to_num(lengths))
        with np.errstate(invalid="ignore"):
            self.length = sums / counts
        batch, splits = self.parts[0]
        self.root = int(splits.cluster[0 if self.rooted else (batch.taxa == 0).argmax()])

    def share(self, cluster: int) -> float:
        return int(self.count[cluster]) / self.total

    def leaves_of(self, cluster: int) -> list[int]:
        place, node = divmod(int(self.first_seen[cluster]), 1 << 32)
        batch = self.parts[place].batch
        stop = batch.starts[np.searchsorted(batch.starts, node, "right")]
        past = node + 1 + np.append(batch.parents[node + 1 : stop] < node, True).argmax()
        is_below = np.zeros(self.n + 1, bool)
        is_below[batch.taxa[node:past]] = True
        if not self.rooted and is_below[0]:  # a split is its side without the first leaf
            is_below = ~is_below
        return np.flatnonzero(is_below[:-1]).tolist()

    def edges(self, splits: Splits) -> tuple[Ints, Ints]:
        """The top node of each cluster but a root's, and that of the cluster above it."""
        is_top = splits.is_top
        top = arrays.to_the_end(np.where(is_top, np.arange(len(is_top)), splits.up))
        nodes = np.flatnonzero(is_top & (splits.cluster != self.root) & (splits.cluster != self.n))
        return nodes, top[splits.up[nodes]]

    def log_shares(self) -> Floats:
        """0 for single leaves. A cluster that only trees of weight 0 have is never the best."""
        shares = self.count.astype(np.float64) / self.total
        return np.log(np.where(self.size > 1, shares.clip(np.finfo(float).tiny), 1))


def frequent(tally: Tally, strict: bool) -> Parents:
    """The clusters that are in over half of the trees or, if `strict`, in all.

    Some tree holds both a cluster and its parent, so the smallest seen above it is the parent.
    """
    size = tally.size
    is_kept = tally.count == tally.total if strict else 2 * tally.count > tally.total
    is_kept = is_kept.astype(bool) & (size > 0)
    least = np.full(len(size), np.iinfo(np.int64).max)
    for _, splits in tally.parts:
        up, cluster = splits.up, splits.cluster
        nearest = arrays.to_the_end(np.where(is_kept[cluster], np.arange(len(up)), up))
        nodes = np.flatnonzero(splits.is_top & is_kept[cluster])
        above = cluster[nearest[up[nodes]]]
        # One number for both, so that the least has the smallest size.
        np.minimum.at(least, cluster[nodes], size[above] * len(size) + above)
    is_kept[tally.root] = False
    return dict(zip(np.flatnonzero(is_kept).tolist(), (least[is_kept] % len(size)).tolist()))


def greedy(tally: Tally) -> Parents:
    """The majority, and then the other clusters by falling frequency, wherever they fit."""
    parent, size = frequent(tally, strict=False), tally.size.tolist()
    n, order = size[tally.root], np.argsort(tally.first_seen)
    for cluster in order[np.argsort(-tally.count[order], kind="stable")].tolist():
        if len(parent) == 2 * n - 2:
            break
        if cluster in parent or not 1 < size[cluster] < n:
            continue
        whole = tally.leaves_of(cluster)
        covered: Counter[int] = Counter()
        for node in whole:  # grows by each node that the cluster covers wholly
            covered[parent[node]] += size[node]
            if covered[parent[node]] == size[parent[node]]:
                whole.append(parent[node])
        tops = [node for node in whole if covered[parent[node]] < size[parent[node]]]
        if len({parent[node] for node in tops}) == 1:
            parent[cluster] = parent[tops[0]]
            parent.update(dict.fromkeys(tops, cluster))
    return parent


def most_credible(tally: Tally) -> Parents:
    """The first sampled tree with the greatest product of its clades' frequencies."""
    logs = tally.log_shares()
    scores = np.concatenate(
        [
            np.add.reduceat(np.where(s.is_top, logs[s.cluster], 0), s.starts[:-1])
            for _, s in tally.parts
        ]
    )
    return sampled_tree(tally, int(np.argmax(scores >= scores.max() - _SAME_SCORE)))


def sampled_tree(tally: Tally, best: int) -> Parents:
    batch, splits = next(part for part in tally.parts if best < part.batch.trees.stop)
    nodes, above = tally.edges(splits)
    is_own = splits.tree[nodes] == best - batch.first
    return dict(zip(*(splits.cluster[ends[is_own]].tolist() for ends in (nodes, above))))


def _divisions(tally: Tally, part: Clustered) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each different way in which the trees divide a cluster into its children."""
    nodes, above = tally.edges(part.splits)
    order = np.lexsort((children := part.splits.cluster[nodes], above))
    children, firsts = children[order], np.flatnonzero(np.diff(above[order], prepend=-1))
    counts = np.diff(firsts, append=len(children))
    for count in np.unique(counts).tolist():
        starts = firsts[counts == count]
        rows = np.column_stack(
            [
                part.splits.cluster[above[order[starts]]],
                children[starts[:, None] + np.arange(count)],
            ]
        )
        rows = rows[np.unique(rows.view(f"V{rows.itemsize * (count + 1)}"), return_index=True)[1]]
        yield from ((row[0], tuple(row[1:])) for row in rows.tolist())


def hipstr(tally: Tally) -> Parents:
    """The greatest product that can be put together from the divisions that were seen (Baele and
    others, 2025). Smaller clusters are settled first."""
    size, logs = tally.size.tolist(), tally.log_shares().tolist()
    seen = dict.fromkeys(division for part in tally.parts for division in _divisions(tally, part))
    best: dict[int, tuple[float, tuple[int, ...]]] = {}
    for cluster, children in sorted(seen, key=lambda division: size[division[0]]):
        score = logs[cluster] + sum(best[child][0] for child in children if child in best)
        if cluster not in best or score > best[cluster][0] + _SAME_SCORE:
            best[cluster] = score, children
    parent, waiting = {}, [tally.root]
    for cluster in waiting:
        for child in best.get(cluster, (0, ()))[1]:
            parent[child] = cluster
            waiting.append(child)
    return parent
