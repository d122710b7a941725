"""The weight that a tree has in a set, as in the .trprobs of MrBayes."""

import re
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from treeops.errors import TreeopsError, warn
from treeops.tree import Tree
from treeops.tree.arrays import Floats
from treeops.tree.checks import columns_of
from treeops.tree.node import BARE, Node, without_weight

_WEIGHT = re.compile(r"(?i)&W\s+([0-9.]{1,30}(?:e[-+]?[0-9]{1,3}|/[0-9]{1,30})?)\s*")


def weight_of(tree: Tree) -> Fraction | int:
    """The [&W 1/4] of MrBayes and PAUP, or PHYLIP's [0.25]. Exact, so half is never a majority."""
    return weight_in(tree.comments, tree[0] if columns_of(tree).extras[0] else BARE)


def weights_of(trees: Iterable[Tree]) -> Floats:
    weights = np.array([*map(weight_of, trees)], np.float64)
    if len(weights) and not weights.any():
        raise TreeopsError("every tree has a weight of 0")
    return weights


def weight_in(comments: Iterable[str], root: Node) -> Fraction | int:
    """From the comments that stand before a tree, or from its root."""
    comments = [*comments, *(f"&W {text}" for text in without_weight(root)[1])]
    for match in filter(None, map(_WEIGHT.fullmatch, comments)):
        try:
            return Fraction(match[1])
        except (ValueError, ZeroDivisionError):
            raise TreeopsError(f"the tree's weight {match[1]} is not a number") from None
    return 1


def note_unused_weights(weights: Iterable[Fraction | float], what: str) -> None:
    if len(set(weights)) > 1:
        warn(
            f"the trees have weights, but each counts once in {what}",
            "the supports of 'consensus' and 'support' go by weight",
        )
