"""The heights of a hierarchy's merges, which never fall toward the root."""

import numpy as np

from treeops.similarity.neighbours import Neighbours
from treeops.similarity.weights import Weights
from treeops.tree import arrays
from treeops.tree.arrays import Floats, Ints

_ROOM_FOR_PARTS = 0.25  # of the height of the highest merge along an edge


def _logarithmic(merges: Ints, means: Floats, weights: Neighbours) -> Floats:
    """On a graph the means fall with the square of the size, and would crowd the top otherwise."""
    is_linked = means > 0
    heights = np.log(weights.largest / np.where(is_linked, means, weights.largest))
    if (weights.original != np.arange(len(weights))).any():
        original = weights.original.tolist()
        for left, right in merges.tolist():
            original.append(original[left] if original[left] == original[right] else -1)
        heights[np.array(original[len(weights) :]) >= 0] = 0
    steps = np.linspace(0, _ROOM_FOR_PARTS, np.count_nonzero(~is_linked) + 1)[1:]
    heights[~is_linked] = (heights.max(initial=0) or 1) * (1 + steps)
    return heights


def merge_heights(merges: Ints, across: Floats, weights: Weights) -> Floats:
    """From w across each merge."""
    means = across / arrays.merge_sizes(merges)[merges].prod(axis=1)
    if isinstance(weights, Neighbours):
        raw_heights = _logarithmic(merges, means, weights)
    else:
        raw_heights = weights.largest - means
    heights = [0.0] * len(weights)
    for (left, right), height in zip(merges.tolist(), raw_heights.tolist()):
        heights.append(max(height, heights[left], heights[right]))
    return np.array(heights[len(weights) :])
