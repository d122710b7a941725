"""Moving and removing the root. Splits keep their supports, and leaves their distances."""

import re
from collections.abc import Iterable

import numpy as np

from treeops.errors import TreeopsError, listed, shown, warn
from treeops.query.clock import best_root, leaf_years
from treeops.tree import Tree, arrays, tree_of
from treeops.tree.ages import interval_key
from treeops.tree.annotations import support_entries, unknown_keys
from treeops.tree.arrays import Ints
from treeops.tree.branches import mutations_of
from treeops.tree.checks import branch_lengths
from treeops.tree.clades import clade_of
from treeops.tree.columns import Columns
from treeops.tree.mutations import with_mutations
from treeops.tree.node import with_branch
from treeops.tree.reshaping import Reshaping
from treeops.tree.supports import doubt_high_supports

# A number that stands by itself in a label, as in UID3|0.52. The digits of N1 or NODE_7 do not.
_NUMBER_IN_A_LABEL = re.compile(r"[0-9]\.[0-9]|[^\w.-][0-9]+(?![\w.])|^[0-9]+[^\w.-]|^[0-9]+$")
_ROUNDING = 1e-9  # of the longest path, by which a root may miss its middle


def unroot(tree: Tree) -> Tree:
    """Join the two branches at the root into one: ((a,b),(c,d)) becomes (a,b,(c,d)).

    Args:
        tree: the tree to edit.

    Returns:
        An unrooted tree. The joined branch has the sum of the lengths and the higher support.

    Raises:
        TreeopsError: if `tree` is no Tree.

    >>> unroot(Tree.from_newick("((a:1,b:1):1,(c:1,d:1):2);")).to_newick()
    '(a:1.0,b:1.0,(c:1.0,d:1.0):3.0);'
    """
    edit = Reshaping(tree)
    edit.unroot()
    return edit.finish(rooted=False)


def _note_what_stays(edit: Reshaping, node: int) -> None:
    """Of values that stay on their nodes while the branches above those turn round."""
    columns = edit.columns
    names = filter(None, columns.names[columns.path_to(node)[1:-1]].tolist())
    if odd := [name for name in names if _NUMBER_IN_A_LABEL.search(name)]:
        warn(f"the inner labels {listed(odd)} are names, not supports, so they stay on their nodes")
    doubt_high_supports(edit.source)
    extras = columns.extras[columns.annotated].tolist()
    if keys := unknown_keys((c for extra in extras for c in extra[1] + extra[2]), edit.rules.keys):
        warn(
            f"branches turned round, and the annotations {listed(keys)} stayed on their nodes",
            "--branch-keys (branch_keys=) names those that describe the branch above",
        )


def _root_above(edit: Reshaping, node: int, share: float) -> Tree:
    """Both halves of the divided branch are the same split, so both get its support."""
    _note_what_stays(edit, node)
    if key := interval_key(tree_of(edit.columns)):
        warn(f"under a new root the tree's ages, such as {shown(key)}, no longer hold")
    edit.divide(node, share)
    edit.turn_to(node)
    other = int(edit.columns.stops[1])
    whole = edit.columns.node(1)
    is_judged = whole.support is not None or support_entries(whole.annotations)
    if is_judged and not edit.columns.is_leaf[other]:
        half = edit.columns.node(other)
        copied = with_branch(half, whole, edit.rules.keys)._replace(length=half.length)
        edit.change({other: with_mutations(copied, mutations_of(half))})
    return edit.finish(rooted=True)


def rooted_on(
    tree: Tree, outgroup: Ints, branch_keys: str | Iterable[str]
) -> tuple[Tree, list[str]]:
    """`reroot` on some nodes, and in place of its warning the other leaves on their side."""
    edit = Reshaping(tree, branch_keys)
    node, _, unasked = clade_of(edit.columns, outgroup, rooted=False)
    if tree.leaf_counts[node] == tree.n_leaves:
        raise TreeopsError("the outgroup holds every leaf, so no branch leads to it")
    while edit.columns.child_counts[tree.parents[node]] == 1:
        node -= 1
    edit.drop_stem()
    node = edit.row_of(node)
    if edit.columns.parents[node] == 0 and edit.columns.child_counts[0] == 2:
        return edit.finish(rooted=True), unasked
    return _root_above(edit, node, 0.5), unasked


def _middle(columns: Columns) -> tuple[int, float]:
    """The node whose branch holds the middle of the longest path, and how far above it that is."""
    parents, depths = columns.parents, columns.depths
    deepest = -arrays.range_minima(-depths[columns.leaves], *columns.leaf_spans)
    # The longest path through a fork joins the deepest leaves of two children. Of children that
    # tie, the last is followed.
    reaching = (deepest[1:] == deepest[parents[1:]]).nonzero()[0] + 1
    followed = np.zeros(len(columns), np.int64)
    np.maximum.at(followed, parents[reaching], reaching)
    others = (followed[parents[1:]] != np.arange(1, len(columns))).nonzero()[0] + 1
    forks = parents[others]
    paths = (deepest[forks] - depths[forks]) + (deepest[others] - depths[forks])
    fork = forks[paths == (longest := paths.max())].min()
    depth = deepest[fork] - longest / 2
    is_deepest = columns.is_leaf & (depths == deepest[fork])
    leaf = is_deepest[: columns.stops[fork]].nonzero()[0][-1]
    path = columns.path_to(leaf)
    path = path[path > fork]
    node = int(path[((depths[path] >= depth) | (path == leaf)).argmax()])
    return node, float(depths[node] - depth)


def midpoint(tree: Tree, *, branch_keys: str | Iterable[str] = ()) -> Tree:
    """Root halfway along the longest path between two leaves.

    Args:
        tree: the tree to edit.
        branch_keys: as for `reroot`.

    Returns:
        A rooted tree. One whose root is there already, as in any dendrogram, comes back as it was.

    Raises:
        TreeopsError: if a branch has no length.

    >>> midpoint(Tree.from_newick("((a:1,b:1):1,c:6);")).to_newick()
    '(c:4.0,(a:1.0,b:1.0):3.0);'
    """
    branch_lengths(tree, "the midpoint needs them all")
    if tree.n_leaves == 1:
        return tree.copy()
    edit = Reshaping(tree, branch_keys)
    edit.drop_stem()
    columns = edit.columns
    node, up = _middle(columns)
    is_at_root = abs(columns.depths[node] - up) <= _ROUNDING * columns.depths.max()
    has_two = columns.child_counts[0] == 2
    if is_at_root and (has_two or tree.is_rooted):
        return edit.finish(rooted=True)
    if has_two and columns.parents[node] == 0:  # the root only slides along its branch
        top = columns.children(0)
        rest = columns.lengths[top].sum() - up
        edit.set_lengths(top, [up, rest] if node == 1 else [rest, up])
        comes_second = node == 2 if len(columns) == 3 else not columns.is_leaf[1]
        if comes_second and not tree.is_ultrametric():  # ordered as by any other rerooting
            edit.order_children(-np.arange(len(columns)) * (columns.parents == 0))
        return edit.finish(rooted=True)
    origin = edit.origin[node]
    edit.unroot(keeps_name=False)
    has_joined = (columns.child_counts == 1).any()  # then the middle may be on a longer branch
    node, up = _middle(edit.columns) if has_joined else (edit.row_of(origin), up)
    length = edit.columns.lengths[node]
    return _root_above(edit, node, min(1.0, max(0.0, up / length)) if length else 0.5)


def root_by_dates(tree: Tree, dates: str | None = None, table: object = None) -> Tree:
    """Root where the leaves' distances from the root follow their dates best.

    Args:
        tree: the tree to edit.
        dates, table: as for `treeops.clock`.

    Returns:
        The tree with the root, anywhere on a branch, that gives a rising line with the least
        squared residuals. It takes linear time.

    Raises:
        TreeopsError: as `treeops.clock` does.

    >>> tree = Tree.from_newick("(a[&t=1.5]:1,b[&t=2.5]:2,(c[&t=3.5]:3,d[&t=1.5]:1):2);")
    >>> round(treeops.clock(root_by_dates(tree, "t"), "t").r2, 6)
    1.0
    """
    years = np.full(tree.n_nodes + 1, np.nan)
    years[list(tree.leaves)] = leaf_years(tree, dates, table)
    edit = Reshaping(tree)
    edit.drop_stem()
    edit.unroot(keeps_name=False)
    return _root_above(edit, *best_root(edit.columns, years[edit.origin]))
