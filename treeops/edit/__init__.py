"""Edits. Each returns a new tree and leaves its argument as it was, and is a method of Tree too.

A clade is named by leaves, or by an inner node's name. It is the smallest one that holds them.
"""

from typing import Any

import treeops
from treeops.edit.grafting import graft, regraft
from treeops.edit.naming import label, rename, rename_by_pattern, unique
from treeops.edit.ordering import ladderize, sort
from treeops.edit.outgroups import reroot, root_on_best
from treeops.edit.polytomies import collapse, resolve, simplify
from treeops.edit.pruning import collapse_clade, drop, extract, keep, prune
from treeops.edit.rooting import midpoint, root_by_dates, unroot
from treeops.edit.values import annotate, annotations, lengths, scale, strip
from treeops.interchange.moves import interchange, rotate, twist
from treeops.query.choosing import select
from treeops.query.cutting import cut
from treeops.query.distances import leaf_distances

__all__ = [
    "annotate",
    "annotations",
    "collapse",
    "collapse_clade",
    "consensus",
    "cut",
    "drop",
    "extract",
    "graft",
    "interchange",
    "keep",
    "label",
    "ladderize",
    "leaf_distances",
    "lengths",
    "midpoint",
    "prune",
    "regraft",
    "rename",
    "rename_by_pattern",
    "reroot",
    "resolve",
    "root_by_dates",
    "root_on_best",
    "rotate",
    "scale",
    "select",
    "simplify",
    "sort",
    "strip",
    "twist",
    "unique",
    "unroot",
]


def __getattr__(name: str) -> Any:
    if name != "consensus":  # which was released here, and stands above the edits
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return treeops.consensus


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
