"""What `matrix` returns. It stays here: pickles name this module."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from treeops.errors import counted
from treeops.tree.arrays import Floats


@dataclass(frozen=True, eq=False)
class DistanceMatrix:
    """The distances of many pairs of trees, with the labels of the rows and the columns.

    For idist, `values` has the upper bounds and `lower` the lower ones. `inexact` counts the
    pairs whose bounds differ. `leaves` has each pair's number of shared leaves, and where those
    are too few the values are NaN. `stopped` says whether the time limit or Ctrl-C left pairs to
    tighten.
    """

    values: Floats = field(repr=False)
    lower: Floats = field(repr=False)
    rows: list[str] = field(repr=False)
    columns: list[str] = field(repr=False)
    metric: str
    rooted: bool
    pairs: int
    inexact: int
    leaves: Any = field(default=None, repr=False)
    stopped: bool = field(default=False, repr=False)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype, copy=copy)

    def __str__(self) -> str:
        text = f"{self.metric} of {counted(self.pairs, 'pair')}, {'un' * (not self.rooted)}rooted"
        if self.inexact:
            return f"{text}; {self.inexact:,} not exact, and given as upper bounds"
        return text + ", all exact" * (self.metric == "idist")
