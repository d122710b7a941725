"""The tiny job from which helper processes learn what to compile; see `runtime/ahead`."""

import numpy as np

from treeops.metrics.idist.annealing import anneal
from treeops.metrics.idist.exact import search_excess
from treeops.metrics.idist.gathering import first_path
from treeops.metrics.idist.regions import parents_of
from treeops.metrics.idist.weighing import checked
from treeops.metrics.idist.weights.linear_program import LinearProgram
from treeops.metrics.idist.weights.pace import BOLD


def rehearse() -> None:
    """The kernels in the order in which a pair that exact search leaves open needs them."""
    balanced, crossed = np.array([[[0, 1], [2, 3], [4, 5]], [[0, 2], [1, 3], [4, 5]]], np.int64)
    anneal(first_path(balanced, crossed, 0), 1, 1, np.zeros(1, np.int64))
    pair = parents_of(balanced), parents_of(crossed)
    program = LinearProgram(*pair, BOLD)
    program.advance()
    checked(program.weights(), *pair)
    search_excess(balanced, crossed, 0, 1, 1, np.zeros(1, np.int64))  # for the next run's sake
