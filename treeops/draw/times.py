"""A time tree's present, its HPD intervals, and where it stands in the calendar."""

from typing import Any, NamedTuple

import numpy as np

from treeops.draw.columns import ColumnSource
from treeops.errors import TreeopsError, shown, warn
from treeops.query.dating import date_texts, years_of
from treeops.tree import Tree
from treeops.tree.ages import interval_key, timescale
from treeops.tree.arrays import Floats, Ints

_FIXED = 1e-4  # an interval within this share of the tree's depth is that of a known age
# Dates fit the lengths if this share of them is off by no more than that share of the depth.
_MOST_DATES, _LEEWAY = 0.9, 0.02
_HALF_A_YEAR = 0.5  # from the start of a bare year to its middle
_SPANS = 0.1, 1000  # years; a tree outside these more likely counts substitutions or days
_HINT = "--last-date (last_date=) gives the date of the latest leaf"


class Intervals(NamedTuple):
    """The nodes that have one, and for each its two ends as distances from the root."""

    nodes: Ints
    ends: Floats


def present_of(tree: Tree, x: Floats) -> float:
    """The distance from the root at which ages are 0. The latest leaves may have been pruned."""
    time = timescale(tree)
    return float(x.max() + np.nan_to_num(time.ages.min()) / time.time_a_length)


def intervals_of(tree: Tree, x: Floats) -> Intervals | None:
    if (key := interval_key(tree)) is None:
        return None
    time = timescale(tree)
    ends = present_of(tree, x) - np.column_stack([time.high, time.low]) / time.time_a_length
    nodes = np.arange(tree.n_nodes)
    is_wide = ends[:, 1] - ends[:, 0] > _FIXED * np.ptp(x)
    nodes, ends = nodes[is_wide], ends[is_wide]
    if not len(nodes):
        return None
    if np.mean((ends[:, 0] <= x[nodes]) & (x[nodes] <= ends[:, 1])) < 0.5:
        warn(f"most nodes lie outside their {key}, so those bars were left out")
        return None
    return Intervals(nodes, ends)


def year_of_root(tree: Tree, x: Floats, last_date: Any, columns: ColumnSource) -> float:
    """From the date of the latest leaf, or else from the dates that the leaves have."""
    if last_date is not None:
        first, last = years_of([str(last_date)])[0]
        if not abs(first) < 10_000:
            raise TreeopsError(f"{shown(last_date)} is no date such as 2020-03-01 or 2020.16")
        # 2020 is 2020.0, as BEAST and FigTree take it.
        year = float(int(first) if last - first > _HALF_A_YEAR else (first + last) / 2)
        if not _SPANS[0] <= np.ptp(x) <= _SPANS[1]:
            warn(f"the lengths were taken for years, by which the tree spans {np.ptp(x):.3g}")
        return year - float(x.max())
    if (time := timescale(tree)).year_of_age_0 is not None and interval_key(tree):
        return time.year_of_age_0 - float(time.ages[0] + x[0])
    misfit = ""
    for source, texts in date_texts(tree, columns._rows, None):
        spans = years_of(texts) - x[list(tree.leaves), None]
        if 2 * len(spans := spans[~np.isnan(spans[:, 0])]) <= tree.n_leaves:
            continue
        roots, vagueness = spans.mean(axis=1), (np.ptp(spans, axis=1) + 1 / 365) / 2
        as_numbers = roots - _HALF_A_YEAR * (vagueness > 0.99 * _HALF_A_YEAR)
        if np.ptp(as_numbers) <= _FIXED * np.ptp(x):
            roots = as_numbers  # bare years that fit so well were numbers to the tree's maker
        root = float(np.median(roots))
        if np.mean(abs(roots - root) <= vagueness + _LEEWAY * np.ptp(x)) >= _MOST_DATES:
            warn(f"the dates are from {source}, which put the latest leaf at {root + x.max():.2f}")
            return root
        misfit = misfit or source
    if misfit:
        raise TreeopsError(f"the dates in {misfit} do not fit branch lengths in years")
    raise TreeopsError("the leaves have no dates in a column or at the ends of their names", _HINT)
