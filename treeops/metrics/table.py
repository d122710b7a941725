"""The metrics. `dist`, `matrix`, `--metric` and the docs all come from this list.

A metric's module is loaded on first use, and has

    form(tree, rooted)      what the metric needs of one tree
    value(one, other)       of two forms; or, if it searches, bounder(effort, seed, watch)
    block(rows, columns)    if there is a quicker way to all values of many forms
"""

import importlib
from typing import Any, NamedTuple

from treeops.errors import check_choice


class Metric(NamedTuple):
    name: str
    words: str  # after the value; {clades} stands for "clusters" or "splits"
    is_count: bool = True
    searches: bool = False  # it gives bounds, and needs binary trees
    of_equal_trees: float = 0

    @property
    def module(self) -> Any:
        own = "idist.comparing" if self.searches else self.name.replace("-", "_")
        return importlib.import_module(f"treeops.metrics.{own}")


METRICS = {
    metric.name: metric
    for metric in (
        Metric("idist", "interchanges", searches=True),
        Metric("rf", "{clades} in only one tree (Robinson-Foulds, not halved)"),
        Metric("weighted-rf", "summed difference of branch lengths", is_count=False),
        Metric("triplet", "triplets differ"),
        Metric("cophenetic", "cophenetic correlation", is_count=False, of_equal_trees=1),
    )
}


def metric_named(name: str) -> Metric:
    check_choice("the metric", name, METRICS)
    return METRICS[name]
