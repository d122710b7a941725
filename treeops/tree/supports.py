"""Which branches are weak, where a branch may have several supports, as in 95.2/100."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, counted, shown, warn
from treeops.runtime.effects import took_effect
from treeops.tree import Tree
from treeops.tree.annotations import HIGHEST_SUPPORT, number_in, support_in_label
from treeops.tree.arrays import Floats, Mask
from treeops.tree.checks import columns_of
from treeops.tree.node import support_fields
from treeops.tree.scales import PERCENTS, SHARES, on_scale, scale_shown_by

# A number is compared with the support. Text such as "80/95" has a number for each field of a
# label, from the left, and a field without one does not count: "70/" is for the first alone.
Threshold = float | str


def threshold_of(least: Threshold, field: int | None = None) -> Threshold:
    """A checked threshold; with `field`, for that field alone, counted from 1."""
    if isinstance(least, str):
        parts = [part.strip() for part in least.split("/")]
        if not any(parts) or any(part and number_in(part) is None for part in parts):
            raise TreeopsError(
                f"a least support is a number, or several as in 80/95, not {shown(least)}"
            )
        least = "/".join(parts) if len(parts) > 1 else float(least)
    elif not (isinstance(least, Real) and least == least):
        raise TreeopsError("the least support must be a number")
    if field is None:
        return least
    if isinstance(least, str) or not (isinstance(field, Integral) and 1 <= field <= 100):
        raise TreeopsError("a support field is counted from 1, and goes with a single threshold")
    return "/" * (field - 1) + f"{least!r}/"


def in_words(least: Threshold | None) -> str:
    return least if isinstance(least, str) else f"{least:g}"


def _fields(tree: Tree) -> dict[int, list[str]]:
    """Of the branches that have several supports."""
    columns = columns_of(tree)
    # Making a Node is slow, and only one with a slash in its label or its comments can have them.
    extras = columns.extras[columns.annotated].tolist()
    has_slash = ["/" in "".join((extra[0] or "", *extra[1], *extra[2])) for extra in extras]
    rows = columns.annotated[np.array(has_slash, bool)]
    by_row = zip(rows.tolist(), map(support_fields, columns.nodes(rows)))
    return {row: fields for row, fields in by_row if fields}


def field_count(tree: Tree) -> int:
    """The most supports that one label has."""
    return max(map(len, _fields(tree).values()), default=1)


def field_of(tree: Tree, field: int) -> Floats:
    """Each branch's support in this field, counted from 0. A single support is the first."""
    field_values = tree.supports.copy() if field == 0 else np.full(tree.n_nodes, np.nan)
    for row, parts in _fields(tree).items():
        number = number_in(parts[field].removesuffix("%")) if field < len(parts) else None
        field_values[row] = np.nan if number is None else number
    return field_values


class _Test(NamedTuple):
    """One field of a tree's supports, and the threshold for it."""

    supports: Floats
    threshold: float  # as the user gave it
    scale: int | None  # None if neither the tree nor its file shows it

    @property
    def least(self) -> float:
        return on_scale(self.threshold, self.scale or SHARES)


def _tests(tree: Tree, least: Threshold) -> list[_Test]:
    if not isinstance(least, str):
        return [_Test(tree.supports, least, tree._support_scale)]
    tests = []
    for field, part in enumerate(least.split("/")):
        if part:
            supports = field_of(tree, field)
            # Each field has a scale of its own: in 1/100, a posterior stands before a bootstrap.
            is_the_support = np.array_equal(supports, tree.supports, equal_nan=True)
            scale = tree._support_scale if is_the_support else scale_shown_by(supports)
            tests.append(_Test(supports, float(part), scale))
    return tests


def is_weak(tree: Tree, least: Threshold, rooted: bool) -> Mask:
    """For each node, whether its branch falls below the threshold in any field that counts."""
    is_below = np.zeros(tree.n_nodes, bool)
    top = tree.children(0) if not rooted and columns_of(tree).child_counts[0] == 2 else []
    for test in _tests(tree, least):
        is_low = test.supports < test.least
        if top:  # one branch, whose support may stand at either half
            is_low[top] = np.fmax(*test.supports[top]) < test.least
        is_below |= is_low
    for option in ("min_support", "support"):
        took_effect(option, is_below.any() or np.isnan(tree.supports).all())  # which has its note
    return is_below


def doubt_high_supports(tree: Tree) -> None:
    if (tree.supports > HIGHEST_SUPPORT).any():
        warn(
            "the numbers at inner nodes were taken for supports, though some pass 100",
            "--inner-labels name (inner_labels=) reads them as names",
        )


def check_threshold(trees: Sequence[Tree], least: Threshold) -> None:
    """Note where a guess decides what the threshold means for these trees."""
    if not trees:
        return
    count = next((len(fields) for tree in trees for fields in _fields(tree).values()), 1)
    if count > 1 and not isinstance(least, str):
        warn(
            f"supports have {count} fields, and the last one counted",
            "--support-field (support_field=) picks another, and a threshold may be 80/95",
        )
    for tests in zip(*(_tests(tree, least) for tree in trees)):
        threshold = tests[0].threshold
        if all(np.isnan(test.supports).all() for test in tests):
            if isinstance(least, str) and any((tree.supports >= 0).any() for tree in trees):
                fields = counted(count, "field")
                raise TreeopsError(f"supports have {fields}, which is too few for the threshold")
            _note_no_supports(trees[0])
        elif threshold == 1 and any(test.scale == PERCENTS for test in tests):
            warn("supports are percents, so the threshold 1 is 1%", "100 asks for full support")
        elif threshold > 1 and any(t.scale is None and (t.supports == 1).any() for t in tests):
            warn("a tree's supports are all 0 or 1, so 1 was taken for full support, not for 1%")


def _note_no_supports(tree: Tree) -> None:
    inner_names = filter(None, tree.names[~columns_of(tree).is_leaf].tolist())
    has_numbers = any(support_in_label(name) is not None for name in inner_names)
    hint = "--inner-labels support (inner_labels=) reads the numbers at its inner nodes as such"
    warn("the tree has no supports, so none is too low", hint * has_numbers)
