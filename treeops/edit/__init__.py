"""Edits. Each returns a new tree and leaves its argument as it was.

A node is named by leaves: it is their common ancestor.
"""

from treeops.edit.choosing import select
from treeops.edit.cutting import cut
from treeops.edit.distances import leaf_distances
from treeops.edit.ordering import ladderize, rename, rename_by_pattern, sort
from treeops.edit.polytomies import collapse, resolve
from treeops.edit.pruning import collapse_clade, extract, graft, keep, prune, regraft
from treeops.edit.rooting import midpoint, reroot, unroot
from treeops.edit.summary import consensus
from treeops.edit.values import annotate, annotations, scale, strip
from treeops.interchange.moves import interchange, rotate, twist

__all__ = [
    "annotate",
    "annotations",
    "collapse",
    "collapse_clade",
    "consensus",
    "cut",
    "extract",
    "graft",
    "interchange",
    "keep",
    "ladderize",
    "leaf_distances",
    "midpoint",
    "prune",
    "regraft",
    "rename",
    "rename_by_pattern",
    "reroot",
    "resolve",
    "rotate",
    "scale",
    "select",
    "sort",
    "strip",
    "twist",
    "unroot",
]
