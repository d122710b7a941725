"""Taking leaves and clades out of a tree, and putting them in."""

from collections.abc import Iterable

from treeops.arrays import preorder
from treeops.draft import Draft
from treeops.edit.rooting import smallest_side, unroot
from treeops.errors import TreeopsError, listed, shown, warn
from treeops.names import name_list
from treeops.node import Node, with_branch, without_support
from treeops.tree import Tree, check_tree, with_rooting


def _remove(draft: Draft, gone: set[int]) -> None:
    """Take out subtrees, and the nodes that this leaves with one child or none."""
    thinned = []
    for node in reversed(draft.preorder()):
        below = draft.children[node]
        if not gone.isdisjoint(below):
            draft.children[node] = [child for child in below if child not in gone]
            thinned.append(node)
            if not draft.children[node]:
                gone.add(node)
    if draft.root in gone:
        raise TreeopsError("no leaf would be left")
    old_root = draft.root
    draft.splice_all(thinned)
    if draft.root != old_root:  # its branch parts no leaves any more
        top = draft.nodes[draft.root]
        draft.nodes[draft.root] = with_branch(top, Node(length=top.length))


def _finish(draft: Draft) -> Tree:
    """An unrooted tree keeps three children at its top, so that it needs no new mark."""
    source = draft.source
    if source.is_rooted or len(source.children(0)) < 3:
        return draft.finish()
    return unroot(draft.finish().replace(rooted=source.rooted))


def prune(tree: Tree, leaves: str | Iterable[str]) -> Tree:
    """The tree without `leaves`. Branches that come to lie end to end are joined.

    >>> prune(Tree.from_newick("((a:1,b:1):2,c:3);"), "b").to_newick()
    '(a:3.0,c:3.0);'
    """
    draft = Draft(tree)
    _remove(draft, {draft.leaf[name] for name in name_list(leaves, may_be_empty=True)})
    return _finish(draft)


def keep(tree: Tree, leaves: str | Iterable[str]) -> Tree:
    """The tree on `leaves` alone."""
    draft = Draft(tree)
    _remove(draft, set(tree.leaves) - {draft.leaf[name] for name in name_list(leaves)})
    return _finish(draft)


def extract(tree: Tree, leaves: str | Iterable[str]) -> Tree:
    """The whole clade under the common ancestor of `leaves`, with the branch above it."""
    draft = Draft(tree)
    draft.root = draft.common_ancestor(leaves)
    return draft.finish(rooted=draft.root > 0 or tree.is_rooted)


def collapse_clade(tree: Tree, leaves: str | Iterable[str], name: str) -> Tree:
    """Put one leaf called `name` in place of the clade of `leaves`, on the branch above it.

    A warning names any other leaves that go with it. In an unrooted tree, the clade is the
    smallest side of a branch that holds `leaves`.

    >>> collapse_clade(Tree.from_newick("((a:1,b:1)90:2,c:3);"), ["a", "b"], "ab").to_newick()
    '(ab:2.0,c:3.0);'
    """
    draft, names = Draft(tree), set(name_list(leaves))
    if not (isinstance(name, str) and name):
        raise TreeopsError(f"the new leaf needs a name, not {shown(name)}")
    node = draft.common_ancestor(sorted(names))
    if not tree.is_rooted and not (side := smallest_side(draft, names)).is_below:
        top = side.node if draft.children[side.node] else draft.divide_branch(side.node, 0)
        draft.turn_to(top)
        node = draft.children[top][-1]
    gone = [draft.nodes[n].name for n in preorder(draft.children, node)[0] if not draft.children[n]]
    if len(gone) == tree.n_leaves:
        raise TreeopsError("those leaves meet only at the root, so the whole tree would go")
    if name in draft.leaf and name not in gone:
        raise TreeopsError(f"the tree has a leaf {shown(name)} outside the clade")
    if unasked := [other for other in gone if other not in names]:
        warn(f"the clade that became {shown(name)} also held {listed(unasked)}")
    draft.children[node] = []
    draft.nodes[node] = without_support(draft.nodes[node])._replace(name=name)
    return _finish(draft)


def _attach(draft: Draft, node: int, beside: int) -> int:
    fork = draft.divide_branch(beside)
    draft.set_children(fork, [beside, node])
    return fork


def graft(tree: Tree, clade: Tree, beside: str | Iterable[str]) -> Tree:
    """Attach `clade` halfway up the branch above the common ancestor of `beside`."""
    draft = Draft(tree)
    place = draft.common_ancestor(beside)
    if both := [name for name in check_tree(clade, "the clade").leaf_names if name in draft.leaf]:
        raise TreeopsError(f"both trees have the leaves {listed(both)}; prune or rename them first")
    offset = len(draft.nodes)
    for node, parent in zip(clade.nodes, clade.parents.tolist()):
        added = draft.add(node)
        if parent >= 0:
            draft.parent[added] = offset + parent
            draft.children[offset + parent].append(added)
    _attach(draft, offset, place)
    return _finish(draft)


def regraft(tree: Tree, leaves: str | Iterable[str], beside: str | Iterable[str]) -> Tree:
    """Move the clade of `leaves` to halfway up the branch above the clade of `beside`.

    Clusters that gain or lose the clade keep only their length.
    """
    draft = Draft(tree)
    moving, targets = draft.common_ancestor(leaves), name_list(beside)
    if moving == draft.root:
        raise TreeopsError("those leaves meet at the root, and the whole tree cannot be moved")
    if inside := sorted(set(extract(tree, leaves).leaf_names).intersection(targets)):
        raise TreeopsError(f"the clade cannot be put beside its own leaves {listed(inside)}")
    above_before = set(draft.ancestors(moving))
    sibling = [node for node in draft.children[draft.parent[moving]] if node != moving]
    if sibling == [draft.common_ancestor(targets)]:
        return tree.copy()
    _remove(draft, {moving})
    _attach(draft, moving, draft.common_ancestor(targets))
    for node in above_before.symmetric_difference(draft.ancestors(moving)):
        draft.nodes[node] = Node(length=draft.nodes[node].length)
    draft.nodes[draft.root] = tree.nodes[0]._replace(length=draft.nodes[draft.root].length)
    return _finish(draft)


def pruned_as(tree: Tree, leaves: Iterable[str], rooted: bool) -> Tree:
    """`prune`, for a tree that is to count as rooted whatever it looks like."""
    if not rooted:
        return prune(tree, leaves)
    return with_rooting(prune(with_rooting(tree, True), leaves).replace(rooted=tree.rooted), True)
