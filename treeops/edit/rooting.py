"""Moving and removing the root. Splits keep their supports, and leaves their distances."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from treeops import arrays
from treeops.annotations import support_in_label, unknown_keys
from treeops.draft import Draft
from treeops.errors import TreeopsError, listed, warn
from treeops.names import name_list
from treeops.node import with_branch
from treeops.tree import Tree, branch_lengths, check_tree, with_rooting

_HIGHEST_SUPPORT = 100


def unroot(tree: Tree) -> Tree:
    """Join the two branches at the root into one: ((a,b),(c,d)) becomes (a,b,(c,d))."""
    draft = Draft(tree)
    draft.drop_stem()
    for child in list(draft.children[draft.root]):
        while len(draft.children[child]) == 1:
            draft.splice(child)
            child = draft.children[child][0]
    top = draft.children[draft.root]
    opened = next((child for child in top if draft.children[child]), None)
    if len(top) == 2 and opened is not None:
        below = draft.children[opened]
        draft.join_branches(opened, top[top[0] == opened])
        draft.set_children(draft.root, [*below, top[1]] if top[0] == opened else [top[0], *below])
    return draft.finish(rooted=False)


def doubt_high_supports(tree: Tree) -> None:
    if any((node.support or 0) > _HIGHEST_SUPPORT for node in tree.nodes):
        warn(
            "the numbers at inner nodes were taken for supports, though some pass 100",
            "--inner-labels name (inner_labels=) reads them as names",
        )


def _root_above(draft: Draft, node: int, share: float) -> Tree:
    """Both halves of the divided branch are the same split, so both get its support."""
    names = (draft.nodes[above].name or "" for above in draft.ancestors(node)[1:-1])
    if odd := [name for name in names if support_in_label(name.rpartition("/")[2]) is not None]:
        warn(f"the inner labels {listed(odd)} are names, not supports, so they stay on their nodes")
    doubt_high_supports(draft.source)
    comments = (c for own in draft.nodes for c in own.comments + own.branch_comments)
    if keys := unknown_keys(comments, draft.branch_keys):
        warn(
            f"branches turned round, and the annotations {listed(keys)} stayed on their nodes",
            "--branch-keys (branch_keys=) names those that describe the branch above",
        )
    draft.turn_to(draft.divide_branch(node, share))
    other = next(child for child in draft.children[draft.root] if child != node)
    if draft.children[other] and draft.nodes[node].support is not None:
        half = draft.nodes[other]
        draft.nodes[other] = with_branch(half, draft.nodes[node], draft.branch_keys)
        draft.nodes[other] = draft.nodes[other]._replace(length=half.length)
    return draft.finish(rooted=True)


class Side(NamedTuple):
    """The leaves on one side of the branch above `node`: below it, or else all the others."""

    node: int
    is_below: bool
    unasked: list[str]


def smallest_side(draft: Draft, names: Collection[str]) -> Side:
    """The smallest side of any branch that holds all of `names`."""
    tree = draft.source
    chosen = np.zeros(len(tree.nodes), np.int64)
    chosen[[draft.leaf[name] for name in sorted(names)]] = 1
    held, size = arrays.sums_below(tree.parents, chosen), arrays.leaf_counts(tree.parents)
    side = np.select([held == len(names), held == 0], [size, tree.n_leaves - size], tree.n_leaves)
    node, unasked = int(np.argmin(side)), []
    if side[node] > len(names):
        start, stop = (int(ends[node]) for ends in arrays.leaf_spans(tree.parents))
        below = set(tree.leaf_names[start:stop])
        unasked = sorted((below if held[node] else set(draft.leaf) - below).difference(names))
    return Side(node, bool(held[node]), unasked)


def rooted_on(
    tree: Tree, outgroup: Iterable[str], branch_keys: str | Iterable[str]
) -> tuple[Tree, list[str]]:
    """`reroot`, and in place of its warning the other leaves on the outgroup's side."""
    draft = Draft(tree, branch_keys)
    draft.drop_stem()
    names = set(outgroup)
    node, _, unasked = smallest_side(draft, names)
    if len(names) == tree.n_leaves:
        raise TreeopsError("the outgroup holds every leaf, so no branch leads to it")
    if draft.parent[node] == draft.root and len(draft.children[draft.root]) == 2:
        return draft.finish(rooted=True), unasked
    return _root_above(draft, node, 0.5), unasked


def reroot(
    tree: Tree,
    outgroup: str | Iterable[str],
    *,
    branch_keys: str | Iterable[str] = (),
    fallbacks: Iterable[str | Iterable[str]] = (),
) -> Tree:
    """Root halfway along the branch between `outgroup` and the other leaves.

    If no branch parts them, the smallest side that holds the outgroup is taken, with a warning.
    Annotations that treeops does not know stay with their nodes, but for those of `branch_keys`.
    `fallbacks` are further outgroups, best first: then the tree is rooted on what it has of the
    first outgroup of which it has anything.

    >>> reroot(Tree.from_newick("((a:1,b:1):1,(c:1,d:4):1);"), "d").to_newick()
    '(d:2.0,(c:1.0,(a:1.0,b:1.0):2.0):2.0);'
    """
    ranked = [
        *map(name_list, [outgroup, *([fallbacks] if isinstance(fallbacks, str) else fallbacks)])
    ]
    names = set(ranked[0])
    if len(ranked) > 1:
        leaves = set(check_tree(tree).leaf_names)
        present = map(leaves.intersection, ranked)
        if not (names := next((found for found in present if 0 < len(found) < len(leaves)), set())):
            raise TreeopsError("none of the outgroups can root the tree, as it lacks their leaves")
    rooted, unasked = rooted_on(tree, names, branch_keys)
    if unasked:
        warn(f"the outgroup is not a clade; its side of the root also holds {listed(unasked)}")
    return rooted


def midpoint(tree: Tree, *, branch_keys: str | Iterable[str] = ()) -> Tree:
    """Root halfway along the longest path between two leaves. See `reroot`."""
    branch_lengths(tree, "the midpoint needs them all")
    if tree.n_leaves == 1:
        return tree.copy()
    top = tree.children(0)
    if len(top) == 2:
        lengths = branch_lengths(tree, "the midpoint needs them all")
        one, other = (arrays.longest_paths_down(tree.parents, lengths) + lengths)[top].tolist()
        shift = (one - other) / 2
        if abs(shift) <= 1e-9 * (one + other):
            return with_rooting(tree.copy(), True)
    draft = Draft(unroot(tree).replace(rooted=tree.rooted), branch_keys)
    lengths = branch_lengths(draft.source, "the midpoint needs them all")
    down = arrays.longest_paths_down(draft.source.parents, lengths)
    reach = (down + lengths).tolist()
    longest = [sorted(below, key=reach.__getitem__)[-2:] for below in draft.children]
    other, node = max((p for p in longest if len(p) == 2), key=lambda p: reach[p[0]] + reach[p[1]])
    half = (reach[other] + reach[node]) / 2
    while down[node] > half and longest[node]:
        node = longest[node][-1]
    share = float((half - down[node]) / lengths[node]) if lengths[node] else 0.5
    return _root_above(draft, node, min(1.0, max(0.0, share)))
