"""Edits that keep the topology: child order and names."""

import re
from collections.abc import Mapping
from typing import Any

from treeops import arrays
from treeops.draft import Draft
from treeops.edit.choosing import compiled
from treeops.errors import TreeopsError, listed, nearest, shown, warn
from treeops.names import repeated
from treeops.node import Node
from treeops.tree import Tree, check_tree


def ladderize(tree: Tree, reverse: bool = False) -> Tree:
    """Order children by leaf count, smallest first unless `reverse`. Ties keep their order."""
    draft = Draft(tree)
    size = arrays.leaf_counts(tree.parents).tolist()
    for below in draft.children:
        below.sort(key=size.__getitem__, reverse=reverse)
    return draft.finish()


def sort_children(draft: Draft) -> dict[int, str]:
    """Order children by their first leaf name, which is returned for each node."""
    first: dict[int, str] = {}
    for node in reversed(draft.preorder()):
        below = draft.children[node]
        below.sort(key=first.__getitem__)
        first[node] = first[below[0]] if below else draft.nodes[node].name or ""
    return first


def sort(tree: Tree) -> Tree:
    """Order children by the first of their leaf names, so that equal topologies look the same."""
    draft = Draft(tree)
    sort_children(draft)
    return draft.finish()


def rename(tree: Tree, names: Mapping[Any, Any]) -> Tree:
    """Give nodes their new names. Those that `names` lacks keep their own."""
    if not hasattr(names, "items"):
        raise TreeopsError(f"the names are a mapping of old to new, not a {type(names).__name__}")
    new = {str(old): str(name) for old, name in names.items()}
    unused = new.keys() - {node.name for node in tree.nodes}
    if unused and (unchanged := [name for name in tree.leaf_names if name not in new]):
        first = min(unused)
        more = f" (nor {len(unused) - 1:,} more of the names)" if len(unused) > 1 else ""
        warn(f"the tree has no leaf {shown(first)}{more}{nearest(first, unchanged)}")
    return _with_names(
        tree, [n._replace(name=new[n.name]) if n.name in new else n for n in tree.nodes], new
    )


def rename_by_pattern(tree: Tree, pattern: str | re.Pattern[str], replacement: str) -> Tree:
    r"""Replace each match of a regular expression in the leaves' names, as `re.sub` does.

    >>> rename_by_pattern(Tree.from_newick("(x1_ant,x2_bee);"), r"(x.)_(.*)", r"\2|\1").leaf_names
    ['ant|x1', 'bee|x2']
    """
    search, nodes = compiled(pattern), list(check_tree(tree).nodes)
    try:
        new = {old: search.sub(replacement, old) for old in filter(search.search, tree.leaf_names)}
    except (re.error, IndexError) as error:
        raise TreeopsError(f"the replacement {shown(replacement)} is faulty: {error}") from None
    if not new:
        warn(f"no leaf matches the pattern {shown(search.pattern)}")
    for leaf in tree.leaves:
        if (old := nodes[leaf].name) in new:
            if not new[old]:
                raise TreeopsError(f"nothing would be left of the name {shown(old)}")
            nodes[leaf] = nodes[leaf]._replace(name=new[old])
    return _with_names(tree, nodes, new)


def _with_names(tree: Tree, nodes: list[Node], new: Mapping[str, str]) -> Tree:
    rows = tree.row_names and [new.get(name, name) for name in tree.row_names]
    renamed = tree.replace(nodes=nodes, row_names=rows)
    if twice := repeated(renamed.leaf_names):
        warn(f"the leaf name {listed(twice)} is now repeated")
    return renamed
