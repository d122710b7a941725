"""Which branches are weak, where a branch may have several supports, as in 95.2/100."""

from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np

from treeops.errors import TreeopsError, counted, shown, warn
from treeops.tree import Tree
from treeops.tree.annotations import number_in
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import columns_of

# A number is compared with the support. Text such as "80/95" has a number for each field of a
# label, from the left, and a field without one does not count: "70/" is for the first alone.
Threshold = float | str
_HIGHEST_SUPPORT = 100  # a percentage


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


def _labels(tree: Tree) -> dict[int, str]:
    """Those with several fields."""
    columns = columns_of(tree)
    labels = zip(columns.annotated.tolist(), columns.extras[columns.annotated].tolist())
    return {
        row: own[0].strip(":")
        for row, own in labels
        if own[0] and "/" in own[0] and own[0][0] != "["
    }


def field_count(tree: Tree) -> int:
    """The most supports that one label has."""
    return 1 + max((label.count("/") for label in _labels(tree).values()), default=0)


def field_of(tree: Tree, field: int) -> Floats:
    """Each branch's support in this field, counted from 0. A single support is the first."""
    found = tree.supports.copy() if field == 0 else np.full(tree.n_nodes, np.nan)
    for row, label in _labels(tree).items():
        parts = (label[1:] if tree.names[row] and label[0] == "/" else label).split("/")
        number = number_in(parts[field].removesuffix("%")) if field < len(parts) else None
        found[row] = np.nan if number is None else number
    return found


def _tests(tree: Tree, least: Threshold) -> list[tuple[Floats, float]]:
    if not isinstance(least, str):
        return [(tree.supports, least)]
    return [(field_of(tree, at), float(part)) for at, part in enumerate(least.split("/")) if part]


def is_weak(tree: Tree, least: Threshold, rooted: bool) -> Ints:
    """For each node, whether its branch falls below the threshold in any field that counts."""
    found = np.zeros(tree.n_nodes, bool)
    top = tree.children(0) if not rooted and columns_of(tree).child_counts[0] == 2 else []
    for supports, bound in _tests(tree, least):
        is_low = supports < bound
        if top:  # one branch, whose support may stand at either half
            is_low[top] = np.fmax(*supports[top]) < bound
        found |= is_low
    return found


def doubt_high_supports(tree: Tree) -> None:
    if (tree.supports > _HIGHEST_SUPPORT).any():
        warn(
            "the numbers at inner nodes were taken for supports, though some pass 100",
            "--inner-labels name (inner_labels=) reads them as names",
        )


def check_threshold(trees: Sequence[Tree], least: Threshold) -> None:
    """Note a threshold that does not seem meant for the supports of these trees."""
    label = next((label for tree in trees for label in _labels(tree).values()), "").strip("/")
    if label and not isinstance(least, str):
        warn(
            f"supports have {label.count('/') + 1} fields, and the last one counted",
            "--support-field (support_field=) picks another, and a threshold may be 80/95",
        )
    for tests in zip(*(_tests(tree, least) for tree in trees)):
        largest, bound = np.fmax.reduce(np.concatenate([own for own, _ in tests])), tests[0][1]
        lacks_field = np.isnan(largest) and isinstance(least, str)
        if lacks_field and any((tree.supports >= 0).any() for tree in trees):
            fields = counted(label.count("/") + 1, "field")
            raise TreeopsError(f"supports have {fields}, which is too few for the threshold")
        if np.isnan(largest):
            warn("the tree has no supports, so none is too low")
        elif 0 < largest <= 1 < bound:
            warn(f"the tree's supports run from 0 to 1, so all are below {bound:g}")
        elif 0 < bound < 1 < largest:
            warn(f"the tree's supports reach {largest:g}; is {bound:g} meant as a percentage?")
