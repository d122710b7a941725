"""A reference tree with the support of a set of trees on its branches."""

import os
from collections.abc import Iterable, Mapping

from treeops.edit.naming import spelled_alike
from treeops.errors import TreeopsError, check_choice
from treeops.io.trees.newick.fields import plain_number
from treeops.runtime.files import PathLike
from treeops.samples.branch_tables import write_counts, write_shares, write_verdicts
from treeops.samples.concordance import MOST_NAMED, Concordance, concordance_at_nodes, factors_of
from treeops.samples.sourced import owner_of
from treeops.samples.transfer import transfer_supports
from treeops.tree import Tree, like
from treeops.tree.annotations import entries_of
from treeops.tree.checks import columns_of
from treeops.tree.columns import Columns
from treeops.tree.names import as_list
from treeops.tree.node import support_fields, with_annotations
from treeops.tree.scales import PERCENTS, SHARES
from treeops.tree.supports import Threshold

METHODS = ("concordance", "transfer")
_DIGITS = 3  # of a share in a label, as IQ-TREE writes it


def with_supports(reference: Tree, shares: Mapping[int, float | None], keep: bool = False) -> Tree:
    """With `keep`, a label has the old support and then the share in percent, as in 100/38."""
    nodes = []
    for row, node in enumerate(reference.nodes):
        share = shares.get(row)
        if not keep:
            if (node.support_label or "").startswith("["):  # ASTRAL's values lose their place
                node = with_annotations(node, entries_of((node.support_label or "")[1:-1]))
            node = node._replace(support=share, support_label=None)
        elif share is not None:
            old = support_fields(node) or [
                "" if node.support is None else plain_number(node.support)
            ]
            percent = float(f"{100 * share:.{_DIGITS}g}")
            label = "/" * bool(node.name) + "/".join([*old, plain_number(percent)])
            node = node._replace(support=percent, support_label=label)
        nodes.append(node)
    columns = Columns.of_nodes(reference.parents, nodes)
    return like(reference, columns, support_scale=PERCENTS if keep else SHARES)


def with_factors(tree: Tree, branches: Iterable[list[Concordance]]) -> Tree:
    """Each branch with its id, which is the number of its first node, and its factors."""
    changed = {}
    for nodes in branches:
        factors = {k: v for k, v in factors_of(nodes[0]).items() if v is not None and "_" not in k}
        if weak := nodes[0].uninformative[1]:
            factors["uninformative"] = round(100 * weak, 2)
        for half in nodes:
            changed[half.node] = with_annotations(
                tree[half.node], {"branch_id": nodes[0].node} | factors
            )
    return like(tree, columns_of(tree).with_nodes(changed))


def support(
    reference: Tree,
    trees: Iterable[Tree],
    rooted: bool | None = None,
    *,
    method: str = "concordance",
    keep_supports: bool = False,
    counts: bool | PathLike = False,
    branches: PathLike | None = None,
    loose_names: bool = False,
    min_support: Threshold | None = None,
    by_tree: PathLike | None = None,
) -> Tree:
    """Put the support of a set of trees on the branches of a reference.

    Args:
        reference: the species tree, or the best tree of a bootstrap.
        trees: the gene trees or the replicates. One weighted `[&W 0.25]` counts that much.
        rooted: by default, True unless any tree is unrooted. The root then counts as a leaf.
        method: "concordance" is a branch's share among the trees that can decide it, which are
            those with a leaf of each of the four subtrees around it. On complete trees that is
            the bootstrap share. "transfer" is the transfer bootstrap expectation (TBE) of Lemoine
            and others (2018), for unrooted trees on the same leaves.
        keep_supports: keep the reference's own supports, and add the new in percent: 100/38.
        counts: annotate each branch with a `branch_id` and gCF, gDF1, gDF2, gDFP and gN. A path
            also gets IQ-TREE's table of them.
        branches: a path for a table of each branch's shares, as `concordance` gives them.
        loose_names: as for `idist`.
        min_support: a tree's weaker branches count neither for nor against a branch. Where nothing
            else does, the tree is *uninformative*, and still among the decisive ones.
        by_tree: a path for a table of each tree's verdict on each branch.

    Returns:
        The reference with those supports, which run from 0 to 1.

    Raises:
        TreeopsError: if no tree has a leaf of the reference, or for "transfer" the leaves differ.

    >>> genes = map(Tree.from_newick, ["(a,b,(c,(d,e)));", "(a,c,(b,d));", "(a,b,d);"])
    >>> support(Tree.from_newick("(a,b,(c,(d,e)));"), genes).to_newick()
    '(a,b,(c,(d,e)1)0.5);'
    """
    check_choice("the method", method, METHODS)
    owner = owner_of(trees)
    if loose_names:
        reference, *trees = spelled_alike([reference, *as_list(trees)])
    if method == "transfer":
        if rooted or counts or branches or by_tree or min_support is not None:
            raise TreeopsError("transfer support knows no root or threshold, and has no counts")
        return with_supports(reference, transfer_supports(reference, trees, owner), keep_supports)
    most_named = MOST_NAMED * bool(counts or branches)
    counted_at, votes = concordance_at_nodes(reference, trees, rooted, most_named, min_support)
    if by_tree:
        write_verdicts(counted_at, votes, by_tree)
    if branches:
        write_shares(counted_at, reference, branches)
    if isinstance(counts, str | os.PathLike):
        write_counts(counted_at, reference, counts)
    shares = {half.node: half.support for nodes in counted_at for half in nodes}
    tree = with_supports(reference, shares, keep_supports)
    return with_factors(tree, counted_at) if counts or by_tree else tree
