"""The metrics. `dist`, `matrix`, `--metric` and the docs all come from this list.

A metric's module is loaded on first use, and has

    form(selection, rooted)   what the metric needs of one tree, once that is pruned
    value(one, other)         of two forms
    divisor(one, other)       for `--normalize`, if it is a distance
    block(…)                  if a kernel can take many pairs at once, as in `rf`

Those that search have a package instead: `idist`, and `forests` for spr and tbr.
"""

import importlib
from types import ModuleType
from typing import NamedTuple

from treeops.errors import check_choice


class Metric(NamedTuple):
    name: str
    words: str  # after the value; {clades} stands for "clusters" or "splits"
    divisor: str  # in words, for trees of n leaves; "" if it is no distance
    is_count: bool = True
    needs_lengths: bool = False
    rooted: bool | None = None  # if it is only defined for rooted trees, or for unrooted ones
    searches: bool = False  # it gives bounds
    of_equal_trees: float | None = 0  # None for their number of leaves

    @property
    def moves_subtrees(self) -> bool:
        return self.name in ("spr", "tbr")

    @property
    def module(self) -> ModuleType:
        module_name = "idist" if self.searches else self.name.replace("-", "_")
        return importlib.import_module(f"treeops.metrics.{module_name}")


METRICS = {
    metric.name: metric
    for metric in (
        Metric("idist", "interchanges", "the inner branches of a binary tree", searches=True),
        Metric("spr", "SPR moves", "the inner branches of a binary tree", searches=True),
        Metric(
            "tbr", "TBR moves", "the inner branches of a binary tree", rooted=False, searches=True
        ),
        Metric("mast", "leaves in the largest agreement subtree", "", of_equal_trees=None),
        Metric(
            "rf",
            "{clades} in only one tree (Robinson-Foulds, not halved)",
            "the inner branches of both trees",
        ),
        Metric(
            "weighted-rf",
            "summed difference of branch lengths",
            "the lengths of both trees",
            is_count=False,
            needs_lengths=True,
        ),
        Metric(
            "kf",
            "branch score (Kuhner and Felsenstein)",
            "the root of the summed squares of both trees' lengths",
            is_count=False,
            needs_lengths=True,
        ),
        Metric("triplet", "triplets differ", "all sets of three leaves", rooted=True),
        Metric("quartet", "quartets differ", "all sets of four leaves", rooted=False),
        Metric(
            "clustering-info",
            "bits of clustering information differ",
            "the entropies of both trees' splits",
            is_count=False,
            rooted=False,
        ),
        Metric(
            "ranked",
            "ranked interchanges and swaps of rank",
            "the greatest distance, (n − 1)(n − 2)/2",
            needs_lengths=True,
            rooted=True,
        ),
        Metric(
            "cophenetic",
            "cophenetic correlation",
            "",
            is_count=False,
            needs_lengths=True,
            of_equal_trees=1,
        ),
        Metric(
            "baker-gamma",
            "Baker's gamma",
            "",
            is_count=False,
            needs_lengths=True,
            rooted=True,
            of_equal_trees=1,
        ),
    )
}


def metric_named(name: str) -> Metric:
    check_choice("the metric", name, METRICS)
    return METRICS[name]
