"""Edits. Each returns a new tree and leaves its argument as it was.

A node is named by leaves: it is their common ancestor.
"""

from treeops.edit.cutting import cut
from treeops.edit.ordering import ladderize, rename, sort
from treeops.edit.polytomies import collapse, resolve
from treeops.edit.pruning import extract, graft, keep, prune, regraft
from treeops.edit.rooting import midpoint, reroot, unroot
from treeops.edit.summary import consensus
from treeops.interchange.moves import interchange, rotate, twist

__all__ = [
    "collapse",
    "consensus",
    "cut",
    "extract",
    "graft",
    "interchange",
    "keep",
    "ladderize",
    "midpoint",
    "prune",
    "regraft",
    "rename",
    "reroot",
    "resolve",
    "rotate",
    "sort",
    "twist",
    "unroot",
]
