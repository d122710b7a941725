"""The one model of time: how old a dated tree's nodes are, whichever program wrote it.

A dated tree knows the time in one unit of length, the age of its youngest leaf, and perhaps the
year of age 0. Ages follow from those and the lengths.
"""

import re
from typing import NamedTuple

import numpy as np

from treeops.tree import Tree, arrays, like
from treeops.tree.annotations import Items, items_of, number_in
from treeops.tree.arrays import Floats
from treeops.tree.checks import branch_lengths, columns_of
from treeops.tree.columns import Columns
from treeops.tree.dates import years_in
from treeops.tree.node import Node, with_annotations

# Keys of intervals, the surest first. MrBayes writes both ages and heights, and only the ages are
# times. BEAST and treeio say height, MCMCTree just 95%, and LSD2 and Auspice give dates.
_INTERVAL_KEYS = [
    re.compile(rf"(?i){start}_?(?:95(?:\.0)?%|0\.95)(?:_?HPD)?")
    for start in ("age", "height", "CAheight", "")
] + [re.compile(r"CI_date|num_date_confidence")]
_STATISTICS = "", "_median", "_mean"
_DATE_KEYS = "date", "num_date"
_IN_TIME = re.compile(r"(?i)(?:(?:ca)?height|age)(?:_(?:mean|median|range|.*HPD))?|95%(?:HPD)?")
_CLOCK_RATE, _YOUNGEST = re.compile(r"&clockrate=(\S+)"), re.compile(r"&youngest_age=(\S+)")
_FITS = 0.02  # of the tree's depth: how far stated dates may lie from those of the lengths
_ROUNDED = 1e-4  # of the same: an age below this is 0


class Timescale(NamedTuple):
    """Of each node: its age, and the `low` and `high` end of its interval, or NaN."""

    ages: Floats
    low: Floats
    high: Floats
    time_a_length: float
    year_of_age_0: float | None


def _stated(tree: Tree, pattern: re.Pattern[str]) -> float | None:
    matches = filter(None, map(pattern.fullmatch, tree.comments))
    return next((number_in(match[1]) for match in matches), None)


def time_a_length(tree: Tree) -> float:
    """MrBayes's lengths are substitutions, at a rate of each tree's own."""
    return 1 / (_stated(tree, _CLOCK_RATE) or 1)


def stated_youngest_age(tree: Tree) -> float:
    return _stated(tree, _YOUNGEST) or 0.0


def interval_key(tree: Tree) -> str | None:
    keys = tree._annotation_texts
    return next((k for pattern in _INTERVAL_KEYS for k in keys if pattern.fullmatch(k)), None)


def is_dated(tree: Tree) -> bool:
    is_stated = time_a_length(tree) != 1 or bool(stated_youngest_age(tree) or interval_key(tree))
    return is_stated and not np.isnan(tree.lengths[1:]).any()


def _value(text: str | None, key: str) -> float | None:
    """LSD2 writes dates as it was given them: as years with fractions, or as days."""
    number = number_in(text or "")
    return (
        number if number is not None or "date" not in key else (years_in(text or "") or [None])[0]
    )


def _numbers(tree: Tree, key: str) -> Floats:
    if (texts := tree._annotation_texts.get(key)) is None:
        return np.full(tree.n_nodes, np.nan)
    return np.array([_value(text, key) for text in texts], float)


def _youngest_age(tree: Tree, ages: Floats, key: str) -> float:
    """By what the leaves say of their own ages, where the youngest ones were pruned."""
    leaves = columns_of(tree).leaves
    word = "age" if key.startswith("age") else "height"
    for statistic in _STATISTICS if key else ():
        if not np.isnan(stated := _numbers(tree, word + statistic)[leaves]).any():
            age = float(np.median(stated - ages[leaves]))
            return age if age > _ROUNDED * ages[0] else 0.0
    return 0.0


def timescale(tree: Tree) -> Timescale:
    """The ages of a dated tree's nodes, with their intervals.

    Args:
        tree: with all its lengths. Unless it says otherwise, its youngest leaf has age 0.

    Returns:
        `ages`, `low` and `high` for each node; the `time_a_length`; and any `year_of_age_0`.

    >>> timescale(Tree.from_newick("[&clockrate=0.5] (a:1,b:2);")).ages.tolist()
    [4.0, 2.0, 0.0]
    """
    unit, key = time_a_length(tree), interval_key(tree) or ""
    ages = (tree.depths.max() - tree.depths) * unit
    ages += stated_youngest_age(tree) or _youngest_age(tree, ages, key)
    year = None
    for years in (_numbers(tree, date_key) + ages for date_key in _DATE_KEYS):
        if len(years := years[~np.isnan(years)]) > 1 and np.ptp(years) <= _FITS * np.ptp(ages):
            year = float(np.median(years))
    ends = np.full((tree.n_nodes, 2), np.nan)
    for node, text in enumerate(tree._annotation_texts[key] if key else ()):
        if len(items := items_of(text or "") or ()) == 2:
            ends[node] = [_value(item, key) for item in items]
    if "date" in key:
        ends = (np.nan if year is None else year) - ends
    low, high = np.sort(ends).T
    return Timescale(ages, low, high, unit, year)


def age_columns(tree: Tree) -> dict[str, Floats]:
    """For a table of nodes: their ages, and their dates if the tree has those."""
    branch_lengths(tree, "ages need them all")
    age, low, high, _, year = timescale(tree)
    dates = {"date": year - age, "date_low": year - high, "date_high": year - low} if year else {}
    return {"age": age, "age_low": low, "age_high": high} | dates


def _with_youngest_age(tree: Tree, age: float) -> Tree:
    comments = [text for text in tree.comments if not _YOUNGEST.fullmatch(text)]
    return like(tree, columns_of(tree), comments=(*comments, f"&youngest_age={age!r}"))


def keeping_time(whole: Tree, part: Tree) -> Tree:
    """A part of a dated tree, which says how old its youngest leaf is if nothing else does."""
    if not (is_dated(whole) and is_dated(part)):
        return part
    age_of = dict(zip(whole.leaf_names, timescale(whole).ages[columns_of(whole).leaves]))
    youngest = float(min(age_of.get(name, np.inf) for name in part.leaf_names))
    ages = timescale(part).ages
    is_true = youngest == np.inf or abs(ages.min() - youngest) <= _ROUNDED * ages[0]
    return part if is_true else _with_youngest_age(part, youngest)


def with_ages_scaled(tree: Tree, factor: float) -> Tree:
    """Its stated ages and intervals, for lengths that were multiplied by the same."""
    columns, changes = columns_of(tree), dict[int, dict[str, object]]()
    for key in filter(_IN_TIME.fullmatch, tree._annotation_texts):
        for row, text in enumerate(tree._annotation_texts[key].tolist()):
            items = items_of(text or "")
            numbers = [number_in(item) for item in items or [text or ""]]
            if None not in numbers:
                scaled = [factor * (number or 0) for number in numbers]
                changes.setdefault(row, {})[key] = Items(scaled) if items else scaled[0]
    nodes = {row: with_annotations(columns.node(row), values) for row, values in changes.items()}
    tree, youngest = like(tree, columns.with_nodes(nodes)), stated_youngest_age(tree)
    return _with_youngest_age(tree, youngest * factor) if youngest else tree


def with_ancestors_as_leaves(tree: Tree) -> Tree:
    """RevBayes writes a sampled ancestor as a named node with one child. BEAST's way, a leaf on a
    branch of length 0, is the one that trees are compared in."""
    columns = columns_of(tree)
    if not len(rows := np.flatnonzero(columns.child_counts == 1)):
        return tree
    rows = rows[columns.names[rows].astype(bool) & (columns.lengths[rows + 1] >= 0)].tolist()
    if not rows:
        return tree
    nodes, parents = [*tree.nodes], np.append(tree.parents, rows)
    for row in rows:
        nodes.append(nodes[row]._replace(length=0.0))
        nodes[row] = Node(None, nodes[row].length)
    order, parents = arrays.in_preorder(parents[1:], np.arange(1, len(nodes)), len(nodes), 0)
    return like(tree, Columns.of_nodes(parents, [nodes[row] for row in order.tolist()]))
