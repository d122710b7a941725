"""What `matrix` returns. It stays here: pickles name this module."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from treeops.errors import counted, import_extra
from treeops.tree.arrays import Floats

if TYPE_CHECKING:
    from pandas import DataFrame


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

    def __array__(
        self, dtype: "np.typing.DTypeLike | None" = None, copy: bool | None = None
    ) -> Floats:
        return np.array(self.values, dtype, copy=copy)

    def to_pandas(self) -> "DataFrame":
        """The values with their labels.

        Returns:
            A DataFrame with `rows` as its index.

        Raises:
            TreeopsError: if pandas is not installed.

        >>> trees = map(Tree.from_newick, ["((a,b),c);", "((a,c),b);"])
        >>> int(treeops.matrix(trees, "rf", names="xy").to_pandas().loc["x", "y"])
        2
        """
        return import_extra("pandas", "pandas").DataFrame(
            self.values, self.rows, self.columns, copy=True
        )

    def __str__(self) -> str:
        text = f"{self.metric} of {counted(self.pairs, 'pair')}, {'un' * (not self.rooted)}rooted"
        if self.inexact:
            return f"{text}; {self.inexact:,} not exact, and given as upper bounds"
        return text + ", all exact" * (self.metric in ("idist", "spr", "tbr"))
