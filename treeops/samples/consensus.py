"""One tree for a whole sample: a consensus, or the summary tree of a Bayesian analysis."""

from collections.abc import Iterable
from functools import partial
from itertools import chain

import numpy as np

from treeops.edit.naming import spelled_alike
from treeops.errors import TreeopsError, check_choice, inform, listed, warn
from treeops.runtime.effects import took_effect
from treeops.samples import summaries
from treeops.samples.sample import Sample
from treeops.samples.sourced import Sourced, owner_of
from treeops.samples.tally import (
    Parents,
    Tally,
    frequent,
    greedy,
    hipstr,
    most_credible,
    sampled_tree,
)
from treeops.tree import Tree, arrays, tree_of, with_rooting
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import columns_of
from treeops.tree.columns import NONE, Columns, objects
from treeops.tree.node import with_annotations
from treeops.tree.reshaping import Reshaping
from treeops.tree.scales import SHARES

METHODS = ("majority", "strict", "greedy", "mcc", "hipstr")
_SUMMARY_METHODS = ("mcc", "hipstr")
_NO_CLUSTER = -1


def consensus(
    trees: Iterable[Tree],
    method: str = "majority",
    rooted: bool | None = None,
    *,
    common: bool = False,
    summarize: bool = False,
    heights: str | None = None,
    loose_names: bool = False,
    onto: Tree | None = None,
) -> Tree:
    """Sum up many trees in one: a consensus, or a maximum clade credibility (MCC) tree.

    Args:
        trees: on the same leaves. They are read one at a time, and one weighted `[&W 0.25]` counts
            that much.
        method: "majority" keeps the clades in over half of the trees, and "strict" those in all.
            "greedy" adds to the majority, by falling frequency, each clade that fits. "mcc" is the
            sampled tree with the greatest product of clade frequencies, and "hipstr" the greatest
            product that can be put together from the divisions of clades that were sampled.
        rooted: by default, True unless any tree is unrooted.
        common: prune to the leaves that all trees have.
        summarize: annotate each node as TreeAnnotator does, with its `posterior` and the mean,
            median, 95% HPD interval and range of its age, its length and the trees' numeric
            annotations, and the shares of their discrete states. "mcc" and "hipstr" always do.
        heights: where time trees' nodes stand. "ca", the default, is the mean age of the clade's
            MRCA over all trees; "mean" and "median" are over the trees that have the clade.
        loose_names: as for `idist`.
        onto: the tree whose clades get the supports and summaries, in place of a `method`'s.

    Returns:
        A tree whose supports are the shares of the trees that hold each clade. Where rooted trees
        agree on their leaves' ages, the leaves stay there; otherwise lengths are means.

    Raises:
        TreeopsError: if there are no trees, their leaves differ, or ages are asked of a tree that
            has no lengths.

    >>> trees = map(Tree.from_newick, ["((a,b),c);", "((a,b),c);", "((b,a),c);", "((a,c),b);"])
    >>> consensus(trees).to_newick()
    '((a,b)0.75,c);'
    """
    of_sample = owner_of(trees)
    if onto is not None:  # it joins the sample as a bare topology that counts for nothing
        bare = Columns.of(onto.parents, np.where(columns_of(onto).is_leaf, onto.names, NONE))
        target = tree_of(bare, rooted=onto.is_rooted, comments=("&W 0",))
        places = ((tree, of_sample(place)) for place, tree in enumerate(trees))
        trees = Sourced(chain(places, [(target, "the tree to annotate")]))
    owner = owner_of(trees)
    trees = spelled_alike(trees) if loose_names else trees
    check_choice("the method", method, METHODS)
    check_choice("the heights", heights or "ca", summaries.HEIGHTS)
    has_summaries = (
        summarize or onto is not None or method in _SUMMARY_METHODS or heights not in (None, "ca")
    )
    tally = Tally(sample := Sample(trees, rooted, common, owner, has_summaries))
    if sample.dropped_keys:
        warn(
            f"the trees' annotations {listed(sample.dropped_keys, 4)} were left out",
            "--summarize (summarize=True) sums them up for each node",
        )
    if lost := ["inner names"] * sample.has_inner_names + ["marks"] * sample.has_marks:
        inform(f"a summary has none of the trees' {' and '.join(lost)}")
    rule = {"greedy": greedy, "mcc": most_credible, "hipstr": hipstr}.get(method)
    if onto is not None:
        rule = partial(sampled_tree, best=len(sample) - 1)
    tree, clusters = _assembled(tally, rule(tally) if rule else frequent(tally, method == "strict"))
    is_dated = _is_dated(tally, has_summaries, is_asked=summarize or bool(heights))
    took_effect("heights")
    took_effect("summarize", method not in _SUMMARY_METHODS)
    if heights and not is_dated:
        raise TreeopsError("heights are for rooted trees that agree on the ages of their leaves")
    clade_summaries = summaries.summaries(tally, clusters, is_dated) if has_summaries else []
    if is_dated:
        if heights not in (None, "ca"):
            ages = summaries.own_ages(clade_summaries, tree, heights)
        else:
            ages = summaries.common_ancestor_ages(tally, tree, clusters)
        moved, supports = summaries.with_ancestors(tally, tree, clusters, ages)
        is_one_topology = (tally.count[tally.size > 0] == tally.total).all()
        # With one topology, the mean lengths give just those ages.
        if heights not in (None, "ca") or not is_one_topology or (moved != ages).any():
            tree = _at_ages(tree, moved)
        tree = tree.with_values(supports=supports)
    if has_summaries:
        supports = np.where(
            tree.is_leaf | (clusters == _NO_CLUSTER), np.nan, np.nan_to_num(tree.supports, nan=1)
        )
        nodes = tree.with_values(supports=supports).nodes()
        for row, (node, values) in enumerate(zip(nodes, clade_summaries)):
            node_values = {} if node.support is None else {"posterior": node.support}
            nodes[row] = with_annotations(node, node_values | values)
        tree = Columns.of_nodes(tree.parents, nodes)
    return with_rooting(tree_of(tree, rooted=sample.flag, support_scale=SHARES), sample.rooted)


def _is_dated(tally: Tally, has_summaries: bool, is_asked: bool) -> bool:
    """Whether these are time trees. A summary tree allows for some tips whose ages were sampled."""
    has_lengths = any(not np.isnan(batch.lengths).all() for batch in tally.sample.batches)
    if is_asked or (has_summaries and has_lengths):
        summaries.check_lengths(tally)
    elif has_summaries:
        warn("the trees have no branch lengths, so the nodes get no ages")
    if (
        not (tally.sample.rooted and has_lengths)
        or summaries.first_without_lengths(tally) is not None
    ):
        return False
    fixed = summaries.share_of_dated_tips(tally)
    if has_summaries and fixed <= 0.5:
        warn("the trees do not agree on their leaves' ages, so the nodes get lengths and no ages")
    return fixed > 0.5 if has_summaries else fixed == 1


def _at_ages(tree: Columns, ages: Floats) -> Columns:
    lengths = ages[tree.parents[1:]] - ages[1:]
    return tree.with_values(lengths=np.append(tree.lengths[0], lengths.clip(0)))


def _assembled(tally: Tally, parent: Parents) -> tuple[Columns, Ints]:
    """The tree with its children in the order of their first leaves, and each node's cluster."""
    n = tally.n
    clusters = np.array([*range(n), *sorted({tally.root, *parent} - set(range(n)))])
    below, above = (
        np.searchsorted(clusters, np.fromiter(ends, np.int64)) for ends in (parent, parent.values())
    )
    root = int(np.searchsorted(clusters, tally.root))
    names = objects([*tally.sample.names, *[None] * (len(clusters) - n)])
    lengths = tally.length[clusters]
    supports = np.array([np.nan] * n + [tally.share(cluster) for cluster in clusters[n:].tolist()])
    supports[root] = np.nan
    if not tally.rooted:  # the branch above all other leaves is that of the first
        below, above = np.append(below, 0), np.append(above, root)
        clusters[[0, root]] = tally.root, _NO_CLUSTER
        lengths[[0, root]] = lengths[root], _stem(tally)
    rows, parents = arrays.in_preorder(above, below, len(clusters), root)
    edit = Reshaping(tree_of(Columns.of((), names, lengths, supports).take(rows, parents)))
    edit.order_children(edit.columns.name_ranks)
    return edit.columns, clusters[rows[edit.origin]]


def _stem(tally: Tally) -> float:
    """The mean length at the root of unrooted trees, which some programs give one."""
    lengths = np.concatenate([batch.lengths[batch.starts[:-1]] for batch in tally.sample.batches])
    weights = tally.weights * ~np.isnan(lengths)
    total = sum((weights * np.nan_to_num(lengths)).tolist())
    return total / weights.sum() if weights.any() else np.nan
