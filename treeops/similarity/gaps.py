"""Features with missing values."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from treeops.errors import TreeopsError, check_choice, counted, listed, warn
from treeops.tree.arrays import Floats, Ints, Mask

MISSING_RULES = ("drop", "mean", "median")


def _titles(titles: Sequence[str], is_chosen: Any) -> str:
    return listed([*compress(titles, is_chosen)])


def gaps_hint(is_gap: Mask, titles: Sequence[str]) -> str:
    """The ways forward that leave something to cluster."""
    rows, columns = is_gap.any(axis=1), is_gap.any(axis=0)
    if (is_empty := is_gap.all(axis=0)).any() and not is_empty.all():
        return f"--drop leaves out {_titles(titles, is_empty)}"
    hint = "--missing mean or median (missing=) fills the gaps"
    if rows.size - rows.sum() >= 2:
        hint += f", and --missing drop leaves out {rows.sum():,} of the {rows.size:,} rows"
    if columns.sum() == 1 < columns.size:
        hint += "; only this column has any"
    return hint


def without_gaps(features: Floats, titles: Sequence[str], missing: str) -> tuple[Floats, Ints]:
    """The features with no NaN, and the rows that are left."""
    check_choice("the rule for missing values", missing, MISSING_RULES)
    is_gap, rows = np.isnan(features), np.arange(len(features))
    if not is_gap.any():
        return features, rows
    if (is_empty := is_gap.all(axis=0)).any():
        empty = _titles(titles, is_empty)
        raise TreeopsError(f"no row has a value for {empty}", "--drop leaves a column out")
    is_blank = is_gap.all(axis=1) & (missing != "drop") & (features.shape[1] > 1)
    if is_blank.any():  # filling such a row in would invent it
        warn(f"left out {counted(is_blank.sum(), 'row')} with no number at all")
        filled, kept = without_gaps(features[~is_blank], titles, missing)
        return filled, rows[~is_blank][kept]
    where = _titles(titles, is_gap.any(axis=0))
    if missing != "drop":
        usual = (np.nanmean if missing == "mean" else np.nanmedian)(features, axis=0)
        warn(f"filled {counted(is_gap.sum(), 'gap')} in {where} with the column's {missing}")
        return np.where(is_gap, usual, features), rows
    kept = rows[~is_gap.any(axis=1)]
    if not len(kept):
        raise TreeopsError("every row has a gap", "--missing mean or median (missing=) fills them")
    warn(f"left out {len(rows) - len(kept):,} of the {len(rows):,} rows for gaps in {where}")
    return features[kept], kept
