"""What a sample says of each node of its summary tree: ages, lengths and annotations."""

import numpy as np

from treeops.errors import TreeopsError, counted, warn
from treeops.samples.sample import Batch
from treeops.samples.tally import Tally, branch_lengths_of
from treeops.tree import arrays
from treeops.tree.annotations import Items
from treeops.tree.arrays import Floats, Ints
from treeops.tree.columns import Columns

HEIGHTS = ("ca", "mean", "median")
HPD_SHARE = 0.95
_SAME_AGE = 1e-3  # of a tree's height: what lengths rounded to a few digits can add up to
_ROUNDING = 1e-9  # of a sum of weights


def first_without_lengths(tally: Tally) -> int | None:
    for batch, _ in tally.parts:
        counts = tally.weights[batch.trees].repeat(np.diff(batch.starts)) > 0
        if len(nodes := np.flatnonzero(np.isnan(batch.lengths) & (batch.parents >= 0) & counts)):
            return batch.first + int(np.searchsorted(batch.starts, nodes[0], "right")) - 1
    return None


def check_lengths(tally: Tally) -> None:
    if (tree := first_without_lengths(tally)) is not None:
        raise TreeopsError(f"{tally.sample.owner(tree)} lacks branch lengths, and ages need them")


def share_of_dated_tips(tally: Tally) -> float:
    """How many of the leaves have one age in all trees, as they do in a sample of time trees."""
    first, is_fixed = None, np.ones(tally.n, bool)
    for batch, _ in tally.parts:
        ages = tally.sample.ages(batch)
        tips = ages[batch.forest().leaves]
        first = tips[0] if first is None else first
        is_fixed &= ~(np.abs(tips - first) > _SAME_AGE * ages[batch.starts[:-1], None]).any(axis=0)
    return float(is_fixed.mean())


def common_ancestor_ages(tally: Tally, tree: Columns, clusters: Ints) -> Floats:
    """For each node, the mean age of its leaves' MRCA over all trees. As a clade's MRCA is never
    older than a larger one's, no branch is negative."""
    start, stop = tree.leaf_spans
    mean, shares = np.zeros(len(tree)), tally.weights / tally.weights.sum()
    for batch, _ in tally.parts:
        _, parents, leaves = batch.forest()
        offsets = tally.n * np.arange(len(leaves))[:, None]
        in_order = leaves[:, clusters[tree.leaves]].ravel()
        spans = (start + offsets).ravel(), (stop + offsets).ravel()
        # In preorder, the MRCA of some leaves is that of the first and the last of them.
        first, last = arrays.range_minima(in_order, *spans), -arrays.range_minima(-in_order, *spans)
        forks = np.flatnonzero(first < last)
        first[forks] = arrays.range_minima(parents, first[forks] + 1, last[forks] + 1)
        ages = np.nan_to_num(tally.sample.ages(batch)[first])  # a tree of weight 0 may have none
        mean += shares[batch.trees] @ ages.reshape(len(leaves), -1)
    return mean


class Values:
    """For each node of a summary tree, a value in each tree that has its clade."""

    def __init__(self, tally: Tally, clusters: Ints) -> None:
        self._tally, self._count = tally, len(clusters)
        self._node = np.full(len(tally.size), -1)
        self._node[clusters[clusters >= 0]] = np.flatnonzero(clusters >= 0)

    def of(self, key: str) -> Floats:
        """A row for each node and a column for each tree, with NaN where it has none."""
        table = np.full((self._count, len(self._tally.sample)), np.nan)
        for batch, splits in self._tally.parts:
            is_own = splits.is_top
            if key != "length":  # a clade's own node is the last of those that have its leaves
                is_own = np.ones(len(is_own), bool)
                is_own[splits.up[~splits.is_top]] = False
                is_own[batch.taxa >= 0] = True
            nodes = np.flatnonzero(is_own & (self._node[splits.cluster] >= 0))
            column = (
                branch_lengths_of(batch, splits) if key == "length" else self._column(batch, key)
            )
            table[self._node[splits.cluster[nodes]], batch.first + splits.tree[nodes]] = column[
                nodes
            ]
        return table

    def _column(self, batch: Batch, key: str) -> Floats:
        if key == "height":
            return self._tally.sample.ages(batch)
        return batch.values.get(key, np.full(len(batch.parents), np.nan))


def hpd(ordered: Floats, shares: Floats) -> tuple[float, float]:
    """The shortest interval that holds 95% of the weight. `shares` are those of sorted values.

    Of equal weights it holds the nearest whole number, as TreeAnnotator's does.
    """
    reached, count = shares.cumsum(), len(shares)
    wanted = HPD_SHARE if np.ptp(shares) else int(HPD_SHARE * count + 0.5) / count
    ends = reached.searchsorted(reached - shares + wanted - _ROUNDING)
    ends = ends[ends < len(ordered)]
    start = int(np.argmin(ordered[ends] - ordered[: len(ends)]))
    return ordered.item(start), ordered.item(ends[start])


def median(ordered: Floats, shares: Floats) -> float:
    """Halfway between two values, if just half of the weight lies on either side."""
    below, above = shares.cumsum().searchsorted([0.5 - _ROUNDING, 0.5 + _ROUNDING])
    return float((ordered[below] + ordered[above]) / 2)


def _of_numbers(key: str, values: Floats, weights: Floats) -> dict[str, object]:
    order = values.argsort()
    ordered, shares = values[order], weights[order] / weights.sum()
    is_constant = ordered[0] == ordered[-1]
    return {
        key: ordered.item(0) if is_constant else float(values @ weights / weights.sum()),
        f"{key}_median": median(ordered, shares),
        f"{key}_95%_HPD": Items(hpd(ordered, shares)),
        f"{key}_range": Items(ordered[[0, -1]].tolist()),
    }


def _of_states(key: str, values: Floats, weights: Floats, states: list[str]) -> dict[str, object]:
    shares = np.bincount(values.astype(np.int64), weights) / weights.sum()
    order = sorted(
        np.flatnonzero(shares).tolist(), key=lambda state: (-shares[state], states[state])
    )
    return {
        key: states[order[0]],
        f"{key}.prob": shares.item(order[0]),
        f"{key}.set": Items(states[state] for state in order),
        f"{key}.set.prob": Items(shares[order].tolist()),
    }


def summaries(tally: Tally, clusters: Ints, is_dated: bool) -> list[dict[str, object]]:
    """Each node's annotations, under the keys that TreeAnnotator gives them."""
    clade_summaries: list[dict[str, object]] = [{} for _ in clusters]
    keys = dict.fromkeys(key for batch in tally.sample.batches for key in batch.values)
    values = Values(tally, clusters)
    for key in ["height"] * is_dated + ["length"] + [*keys]:
        states = list(tally.sample.states.get(key, ()))
        for summary, row in zip(clade_summaries, values.of(key)):
            if (is_known := ~np.isnan(row) & (tally.weights > 0)).any():
                known = key, row[is_known], tally.weights[is_known]
                summary |= _of_states(*known, states) if states else _of_numbers(*known)
    return clade_summaries


def own_ages(clade_summaries: list[dict[str, object]], tree: Columns, heights: str) -> Floats:
    """Each clade's mean or median age among the trees that have it. Those are other trees for each
    clade, so a node may come out younger than its child, and is then raised to it."""
    key = "height" if heights == "mean" else "height_median"
    if not all(key in summary for summary in clade_summaries):
        raise TreeopsError(f"a clade is in no tree, and has no {heights} age", "use --heights ca")
    ages = np.array([summary[key] for summary in clade_summaries])
    raised = -arrays.range_minima(-ages, np.arange(len(tree)), tree.stops)
    if count := int(np.count_nonzero(raised > ages)):
        warn(
            f"{counted(count, 'node')} came out younger than a child, and got that child's age",
            "--heights ca (heights=) needs no such change",
        )
    return raised


def with_ancestors(
    tally: Tally, tree: Columns, clusters: Ints, ages: Floats
) -> tuple[Floats, Floats]:
    """The ages and supports, where being a sampled ancestor is part of a clade: a fossil is one if
    it is in most trees with its parent's clade, and only the trees that agree support that."""
    ages, supports = ages.copy(), tree.supports.copy()
    fossils = tree.leaves[(ages[tree.leaves] > _SAME_AGE * ages[0]) & (tree.leaves > 0)]
    heights = Values(tally, clusters).of("height") if len(fossils) else np.empty((0, 0))
    for leaf, fork in zip(fossils.tolist(), tree.parents[fossils].tolist()):
        is_ancestor = heights[fork] - heights[leaf] <= _ROUNDING * ages[0]
        sides = [
            tally.weights @ (side & ~np.isnan(heights[fork]))
            for side in (is_ancestor, ~is_ancestor)
        ]
        if sides[0] and tree.child_counts[fork] == 2:
            supports[fork] = max(sides) / tally.weights.sum()
        if sides[0] > sides[1] and tree.child_counts[fork] == 2:
            ages[fork : tree.stops[fork]] = ages[fork : tree.stops[fork]].clip(None, ages[leaf])
    return ages, supports
