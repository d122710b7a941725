"""Making trees comparable: the same leaves, the same rooting, and binary where need be."""

from typing import Any, NamedTuple

from treeops import edit
from treeops.clades import check_same_leaves, compared_as_rooted
from treeops.draft import working_tree
from treeops.errors import warn
from treeops.metrics.table import METRICS
from treeops.names import LOOSE_HINT, likeness
from treeops.tree import Tree, has_polytomy, unique_leaf_names

OWNERS = ("the first tree", "the second tree")


class Comparison(NamedTuple):
    """How two trees are compared. The fields mean what they do for `idist`."""

    rooted: bool | None = None
    common: bool = False
    resolve: bool = False


class Pair(NamedTuple):
    """Two trees as they are compared, and what was done to them."""

    first: Tree
    second: Tree
    rooted: bool
    pruned: tuple[list[str], list[str]]
    resolved: bool

    def forms(self, metric: str) -> list[Any]:
        return [METRICS[metric].module.form(tree, self.rooted) for tree in self[:2]]

    def value(self, metric: str) -> Any:
        return METRICS[metric].module.value(*self.forms(metric))


def pair_up(first: Tree, second: Tree, how: Comparison) -> Pair:
    one, other = (set(unique_leaf_names(*named)) for named in zip((first, second), OWNERS))
    rooted = compared_as_rooted((first, second), how.rooted)
    pruned = sorted(one - other), sorted(other - one)
    if one != other:
        if not how.common or one.isdisjoint(other):
            hint = "--common (common=True) prunes to the shared ones"
            check_same_leaves(
                first, second, OWNERS, "they have none in common" if how.common else hint
            )
        if alike := likeness(one, other, OWNERS):
            warn(f"leaves were pruned although {alike}", LOOSE_HINT)
        first, second = edit.prune(first, pruned[0]), edit.prune(second, pruned[1])
    resolved = how.resolve and any(has_polytomy(tree, rooted) for tree in (first, second))
    if resolved:
        first, second = _resolve_both(first, second, rooted)
    return Pair(first, second, rooted, pruned, resolved)


def topology(tree: Tree, rooted: bool) -> tuple[list[int], list[str]]:
    """A value that two trees share exactly if they have the same clusters, or the same splits."""
    ordered = edit.sort(working_tree(tree, rooted))
    return ordered.parents.tolist(), ordered.leaf_names


def _resolve_both(first: Tree, second: Tree, rooted: bool) -> tuple[Tree, Tree]:
    """Resolve each tree like the other, in a way that does not depend on which comes first."""
    turned = topology(second, rooted) < topology(first, rooted)
    one, other = (second, first) if turned else (first, second)
    one = edit.resolve(one, other, rooted)
    other = edit.resolve(other, one, rooted)
    return (other, one) if turned else (one, other)
