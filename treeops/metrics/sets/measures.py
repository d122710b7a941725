"""A metric as the matrix needs it: a compact form of each tree, and blocks of pairs."""

import pickle
from collections.abc import Callable, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from treeops.arrays import Floats
from treeops.errors import errors_at
from treeops.metrics.comparison import Comparison, pair_up
from treeops.metrics.table import Metric
from treeops.runtime.running import Watch
from treeops.tree import Tree

Bounder = Callable[[Any, Any], tuple[float, float]]


class Measure(NamedTuple):
    """`pair_by_pair` is for trees that must be pruned or resolved anew for each partner."""

    metric: Metric
    how: Comparison
    effort: float
    seed: int
    pair_by_pair: bool

    def form(self, tree: Tree, owner: str) -> tuple[Any, bytes]:
        """What the metric needs of a tree, and a digest that equal forms share."""
        if self.metric.searches and not self.how.resolve:
            self.metric.module.check_comparable(tree, owner, self.how.rooted)
        if self.pair_by_pair:
            form, content = tree, (tree.parents, [node[:2] for node in tree.nodes])
        else:
            with errors_at(owner):
                form = content = self.metric.module.form(tree, self.how.rooted)
        return form, blake2b(pickle.dumps(content), digest_size=24).digest()

    def bounder(self, watch: Watch) -> Bounder:
        """Gives the lower and the upper bound of two forms. It may remember what it has solved."""
        module = self.metric.module
        if self.metric.searches:
            return module.bounder(self.effort, self.seed, watch)
        return lambda one, other: (module.value(one, other),) * 2

    def block(
        self, rows: Sequence[Any], columns: Sequence[Any] | None, bounder: Bounder, watch: Watch
    ) -> Floats:
        """The lower and the upper bounds of rows against columns, or against themselves."""
        others = rows if columns is None else columns
        if self.has_quick_blocks:
            return np.stack([self.metric.module.block(rows, others)] * 2)
        found = np.full((2, len(rows), len(others)), float(self.metric.of_equal_trees))
        for i, one in enumerate(rows):
            for j in range(i + 1 if columns is None else 0, len(others)):
                if watch.halt[0]:
                    return found
                forms = [one, others[j]]
                if self.pair_by_pair:
                    forms = pair_up(one, others[j], self.how).forms(self.metric.name)
                found[:, i, j] = bounder(*forms)
                if columns is None:
                    found[:, j, i] = found[:, i, j]
        return found

    @property
    def has_quick_blocks(self) -> bool:
        return not self.pair_by_pair and hasattr(self.metric.module, "block")
