"""What a search returns."""

from dataclasses import dataclass, field

from treeops.errors import counted
from treeops.metrics.revenue import Score
from treeops.tree import Tree
from treeops.tree.arrays import Floats

_ENGINES = {
    "nni": "the paper's interchange search",
    "spr": "regrafting search",
    "features": "search on summed features",
    "sparse": "sparse regrafting search",
}


@dataclass(frozen=True)
class SearchResult(Score):
    """A hierarchy and its score.

    Attributes:
        tree: its merge heights are the largest similarity less the mean one across the merge,
            raised where needed so that they never fall toward the root. For "knn" they are the
            logarithm of the largest over the mean.
        engine: "nni", "spr", "features" or "sparse".
        steps: the moves made in the run that found the tree.
        trace: that run's revenue at its start and after each step. For "features" it is the
            revenue on the features, after each pass, and for "sparse" it is after each sweep.
        stopped: whether the time limit or Ctrl-C ended the search.

    >>> found = treeops.cluster([[0], [1], [9], [10]])
    >>> found.engine, found.tree.n_leaves, found.stopped
    ('spr', 4, False)
    """

    tree: Tree
    engine: str
    steps: int
    trace: Floats = field(repr=False, compare=False)
    stopped: bool = field(repr=False)

    def __str__(self) -> str:
        text = f"{super().__str__()} by {_ENGINES[self.engine]}, {counted(self.steps, 'step')}"
        return text + ", stopped early" * self.stopped
