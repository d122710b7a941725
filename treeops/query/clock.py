"""Root-to-tip regression: how well the leaves' distances from the root follow their dates."""

from dataclasses import dataclass, field

import numpy as np

from treeops.errors import TreeopsError, counted, listed, warn
from treeops.query.dating import date_texts, years_of
from treeops.query.rows import rows_of
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats
from treeops.tree.checks import branch_lengths, columns_of
from treeops.tree.columns import Columns

_FAR = 3  # interquartile ranges of the residuals, as in TreeTime's clock filter
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Clock:
    """A line through the leaves' dates and their distances from the root. `str` gives it in words.

    Attributes:
        rate: its slope, in units of length a year.
        root_date: the year at which it meets 0; None unless it rises.
        r2: the share of the distances' variance that it explains.
        outliers: the leaves over three interquartile ranges off it, farthest first.
        names, dates, distances: of the leaves that have a date.
    """

    rate: float
    root_date: float | None
    r2: float
    outliers: list[str]
    names: list[str] = field(repr=False)
    dates: Floats = field(repr=False, compare=False)
    distances: Floats = field(repr=False, compare=False)

    def __str__(self) -> str:
        root = f"root at {self.root_date:.2f}" if self.root_date else "no clock from this root"
        line = f"rate {self.rate:.4g} a year, {root}, r2 {self.r2:.3f}, {len(self.names):,} leaves"
        return line + f"\n  far off the line: {listed(self.outliers, 10)}" * bool(self.outliers)


def leaf_years(tree: Tree, dates: str | None, table: object) -> Floats:
    """For each leaf the middle of its date, or NaN."""
    branch_lengths(tree, "a clock needs them all")
    rows = {} if table is None else rows_of(table, tree.leaf_names)
    place, texts = next(date_texts(tree, rows, dates))
    spans = years_of(texts, place)
    years = spans.mean(axis=1)
    if len(known := years[~np.isnan(years)]) < 3 or not np.ptp(known):
        raise TreeopsError(f"a clock needs three leaves with dates that differ; looked in {place}")
    if dates is None:
        warn(f"the dates are from {place}", "--dates (dates=) names a column")
    if undated := len(years) - len(known):
        warn(f"left out {counted(undated, 'leaf', 'leaves')} without a date")
    if vague := int((np.ptp(spans, axis=1) > 2 / 365).sum()):
        warn(f"a vague date counts as its range's middle, for {counted(vague, 'leaf', 'leaves')}")
    return years


def clock(tree: Tree, dates: str | None = None, table: object = None) -> Clock:
    """Regress the leaves' distances from the root on their dates.

    Args:
        tree: with lengths, and rooted as it is to be judged. `edit.root_by_dates` finds a root.
        dates: the column or annotation that has them. By default one that is titled so, or the
            ends of the leaves' names.
        table: the leaves' rows, as for `edit.annotate`.

    Returns:
        The `rate`, the `root_date`, `r2` and the `outliers`.

    Raises:
        TreeopsError: if a length is missing, a cell is no date, or under three leaves have one.

    >>> tree = Tree.from_newick("((a[&t=2001.5]:1,b[&t=2002.5]:2):1,c[&t=2003.5]:4);")
    >>> print(clock(tree, "t"))
    rate 1 a year, root at 1999.50, r2 1.000, 3 leaves
    """
    years = leaf_years(tree, dates, table)
    leaves = columns_of(tree).leaves[~np.isnan(years)]
    years, distances = years[~np.isnan(years)], tree.depths[leaves]
    time, away = years - years.mean(), distances - distances.mean()
    rate = float(time @ away / (time @ time))
    off = away - rate * time
    r2 = float(1 - off @ off / (away @ away)) if away.any() else 0.0
    low, middle, high = np.percentile(off, [25, 50, 75])
    off = abs(off - middle) - _FAR * (high - low) - _ROUNDING * distances.max()
    names = tree.names[leaves]
    far = names[np.argsort(-off, kind="stable")[: np.count_nonzero(off > 0)]].tolist()
    root = float(years.mean() - distances.mean() / rate) if rate > 0 else None
    return Clock(rate, root, r2, far, names.tolist(), years, distances)


def best_root(columns: Columns, years: Floats) -> tuple[int, float]:
    """The node, and the share of the way up its branch, with the least squared residuals among
    the roots from which the line rises. `years` has one for each node, or NaN.

    As the root goes x down a branch, the leaves below come x nearer and the others go x farther.
    So the sums behind the regression are polynomials in x, and pass from parent to child.
    """
    is_dated, parents = ~np.isnan(years), columns.parents
    time, depths = np.nan_to_num(years - np.nanmean(years)), columns.depths
    lengths = np.append(0, columns.lengths[1:])

    def below(values: Floats) -> Floats:
        sums = np.append(0, values.cumsum())
        return sums[columns.stops] - sums[:-1]

    def at_parents(at_root: Floats | float, changes: Floats) -> Floats:
        return at_root + arrays.sums_above(parents, changes) - changes

    count, spread, inside = is_dated.sum(), time @ time, below(is_dated * 1.0)
    total_slope, product_slope = count - 2 * inside, -2 * below(time)
    total = at_parents(depths @ is_dated, lengths * total_slope)
    product = at_parents(depths @ time, lengths * product_slope)
    pull = total - 2 * (below(depths * is_dated) - inside * (depths - lengths))
    squares = at_parents(depths**2 @ is_dated, 2 * lengths * pull + count * lengths**2)
    curvature = count - total_slope**2 / count - product_slope**2 / spread
    tilt = pull - total * total_slope / count - product * product_slope / spread
    with np.errstate(all="ignore"):
        level = np.nan_to_num(-product / product_slope)  # where the line stops rising
        x = np.where(curvature > _ROUNDING, -tilt / curvature, np.where(tilt < 0, lengths, 0))
    x = np.where(product + x * product_slope < 0, level, x).clip(0, lengths.clip(0))
    residuals = squares - total**2 / count - product**2 / spread + x * (2 * tilt + x * curvature)
    residuals[(product + x * product_slope < -_ROUNDING) | (parents < 0)] = np.inf
    node = int(residuals.argmin())
    return node, float(1 - x[node] / lengths[node]) if lengths[node] > 0 else 0.5
