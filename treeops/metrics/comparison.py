"""Making trees comparable: the same leaves, the same rooting, and weak branches collapsed."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from treeops import edit
from treeops.edit.naming import spelled_alike
from treeops.errors import TreeopsError, errors_at, warn
from treeops.metrics.selection import Selection, selections, softened
from treeops.metrics.table import METRICS, Metric
from treeops.runtime.effects import took_effect
from treeops.runtime.hints import PassedOn
from treeops.tree import Tree
from treeops.tree.ages import with_ancestors_as_leaves
from treeops.tree.checks import has_polytomy
from treeops.tree.matching import check_same_names, compared_as_rooted
from treeops.tree.names import LOOSE_HINT, likeness
from treeops.tree.reshaping import working_tree
from treeops.tree.supports import Threshold, check_threshold, threshold_of

OWNERS = ("the first tree", "the second tree")


class Comparison(NamedTuple):
    """How two trees are compared. The fields mean what they do for `idist`."""

    rooted: bool | None = None
    common: bool = False
    resolve: bool = False
    soft: bool = False
    min_support: Threshold | None = None
    loose_names: bool = False

    @staticmethod
    def of(options: Mapping[str, PassedOn]) -> "Comparison":
        """From those of a search's options that are its fields."""
        return Comparison(**{k: v for k, v in options.items() if k in Comparison._fields})

    def settled(self, trees: Sequence[Tree], metric: Metric) -> "Comparison":
        """With the rooting decided, for these trees and this metric."""
        soft = self.soft or self.min_support is not None
        if soft and not metric.searches:
            raise TreeopsError(
                f"only idist, spr and tbr have a soft form, and {metric.name} has none"
            )
        least = None if self.min_support is None else threshold_of(self.min_support)
        if least is not None:
            check_threshold(trees, least)
        for option in ("effort", "seed", "time_limit"):
            took_effect(
                option, metric.searches and not (option == "seed" and metric.moves_subtrees)
            )
        if metric.rooted is False and self.rooted:
            raise TreeopsError(f"{metric.name} compares unrooted trees, and knows no root")
        rooted = metric.rooted is not False and compared_as_rooted(trees, self.rooted)
        if metric.rooted and not rooted:
            needs = "triplets need" if metric.name == "triplet" else f"{metric.name} needs"
            raise TreeopsError(
                f"{needs} rooted trees", "reroot them, or give --rooted (rooted=True)"
            )
        is_wide = (soft or self.resolve) and any(has_polytomy(tree, rooted) for tree in trees)
        took_effect("resolve", is_wide and metric.searches)
        took_effect("soft", is_wide)
        took_effect("min_support", is_wide)  # it implies soft
        return self._replace(rooted=rooted, soft=soft, min_support=least)

    def applied_to(self, selection: Selection) -> Selection:
        return softened(selection, bool(self.rooted), self.min_support) if self.soft else selection


class Pair(NamedTuple):
    """Two trees as they are compared, and the leaves that were pruned from each."""

    first: Selection
    second: Selection
    how: Comparison
    pruned: tuple[list[str], list[str]]

    @property
    def rooted(self) -> bool:
        return bool(self.how.rooted)


def pair_up(first: Tree, second: Tree, how: Comparison, metric: str) -> Pair:
    if how.loose_names:
        first, second = spelled_alike([first, second])
    one, other = selections((first, second), OWNERS)
    if not np.array_equal(one.taxa, other.taxa):
        sampled = with_ancestors_as_leaves(first), with_ancestors_as_leaves(second)
        if set(sampled[0].leaf_names) == set(sampled[1].leaf_names):
            one, other = selections(sampled, OWNERS)
    how = how.settled((first, second), METRICS[metric])
    one, other = how.applied_to(one), how.applied_to(other)
    if np.array_equal(one.taxa, other.taxa):
        return Pair(one, other, how, ([], []))
    names = set(one.leaf_names), set(other.leaf_names)
    if not how.common or names[0].isdisjoint(names[1]):
        hint = "--common (common=True) prunes to the shared ones"
        check_same_names(*names, OWNERS, "they have none in common" if how.common else hint)
    took_effect("common")
    if alike := likeness(*names, OWNERS):
        warn(f"leaves were pruned although {alike}", LOOSE_HINT)
    pruned = sorted(names[0] - names[1]), sorted(names[1] - names[0])
    return Pair(one.on(other.taxa), other.on(one.taxa), how, pruned)


def check_normalizable(metric: Metric) -> None:
    if not metric.divisor:
        raise TreeopsError(f"{metric.name} is no distance, and needs no normalizing")


def value_of(pair: Pair, metric: Metric, normalize: bool, owners: Sequence[str] = OWNERS) -> Any:
    forms = []
    for selection, owner in zip(pair[:2], owners):
        with errors_at(owner):
            forms.append(metric.module.form(selection, pair.rooted))
    value = metric.module.value(*forms)
    if not normalize:
        return value
    check_normalizable(metric)
    return value / (metric.module.divisor(*forms) or 1)


def distance(metric: str, first: Tree, second: Tree, how: Comparison, normalize: bool) -> Any:
    return value_of(pair_up(first, second, how, metric), METRICS[metric], normalize)


def topology(tree: Tree, rooted: bool) -> tuple[list[int], list[str]]:
    """A value that two trees share exactly if they have the same clusters, or the same splits."""
    ordered = edit.sort(working_tree(tree, rooted))
    return ordered.parents.tolist(), ordered.leaf_names
