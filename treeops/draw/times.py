"""A time tree's present, its HPD intervals, and where it stands in the calendar."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from treeops.draw.columns import ColumnSource, year_in
from treeops.errors import TreeopsError, shown, warn
from treeops.tree import Tree
from treeops.tree.arrays import Floats, Ints
from treeops.tree.dates import date_in, days_of

# As TreeAnnotator, RevBayes, MrBayes and MCMCTree name the interval of a node's age.
_HPD_KEYS = "height_95%_HPD", "CAheight_95%_HPD", "age_95%_HPD", "age_95%HPD", "95%HPD", "95%"
_AGE_KEYS = "height", "age"
_DATE_TITLE = re.compile(r"(?i)date|^year$")
_DATE_AT_THE_END = re.compile(r"(?<![0-9.-])[0-9]{4}(?:\.[0-9]+|(?:-[0-9]{2}){1,2})?$")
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


def hpd_key(tree: Tree) -> str | None:
    return next((key for key in _HPD_KEYS if key in tree._annotation_texts), None)


def present_of(tree: Tree, x: Floats) -> float:
    """The distance from the root at which ages are 0. The latest leaves may have been pruned."""
    leaves = list(tree.leaves)
    for key in _AGE_KEYS if hpd_key(tree) else ():
        ages = tree.values(key)[leaves] if key in tree._annotation_texts else None
        if ages is not None and ages.dtype.kind == "f" and not np.isnan(ages).any():
            return float(x.max() + max(0, ages.min()))
    return float(x.max())


def intervals_of(tree: Tree, x: Floats) -> Intervals | None:
    if (key := hpd_key(tree)) is None:
        return None
    pairs = {
        node: interval
        for node, interval in enumerate(tree.values(key).tolist())
        if isinstance(interval, list) and len(interval) == 2 and isinstance(interval[0], float)
    }
    nodes = np.array([*pairs], np.int64)
    ends = np.sort(present_of(tree, x) - np.array([*pairs.values()]).reshape(-1, 2))
    is_wide = ends[:, 1] - ends[:, 0] > _FIXED * np.ptp(x)
    nodes, ends = nodes[is_wide], ends[is_wide]
    if not len(nodes):
        return None
    if np.mean((ends[:, 0] <= x[nodes]) & (x[nodes] <= ends[:, 1])) < 0.5:
        warn(f"most nodes lie outside their {key}, so those bars were left out")
        return None
    return Intervals(nodes, ends)


def _dates_of_leaves(tree: Tree, columns: ColumnSource) -> Iterator[tuple[str, list[str | None]]]:
    for title in filter(_DATE_TITLE.search, columns.titles):
        texts = columns.texts(title)
        yield f"the column {shown(title)}", [texts[leaf] for leaf in tree.leaves]
    matches = map(_DATE_AT_THE_END.search, tree.leaf_names)
    yield "the ends of the leaves' names", [match and match[0] for match in matches]


def _vagueness(text: str) -> float:
    """In years, how far a date may lie from its middle."""
    if (date := date_in(text)) is None:
        return 0
    first, last = days_of(date)
    return (last + 1 - first) / 365 / 2


def year_of_root(tree: Tree, x: Floats, last_date: Any, columns: ColumnSource) -> float:
    """From the date of the latest leaf, or else from the dates that the leaves have."""
    if last_date is not None:
        is_number = isinstance(last_date, int | float)
        year = float(last_date) if is_number else year_in(str(last_date))
        if year is None or not abs(year) < 10_000:
            raise TreeopsError(f"{shown(last_date)} is no date such as 2020-03-01 or 2020.16")
        if not is_number and _vagueness(str(last_date)) >= _HALF_A_YEAR:
            year = float(int(year))  # 2020 is 2020.0, as BEAST and FigTree take it
        if not _SPANS[0] <= np.ptp(x) <= _SPANS[1]:
            warn(f"the lengths were taken for years, by which the tree spans {np.ptp(x):.3g}")
        return year - float(x.max())
    misfit = ""
    for source, texts in _dates_of_leaves(tree, columns):
        dated = [
            (year - x[leaf], _vagueness(text))
            for leaf, text in zip(tree.leaves, texts)
            if text and (year := year_in(text)) is not None and year == year
        ]
        if 2 * len(dated) <= tree.n_leaves:
            continue
        roots, vagueness = np.array(dated).T
        as_numbers = roots - _HALF_A_YEAR * (vagueness >= _HALF_A_YEAR)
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
