"""Pearson's correlation of more values than can be held at once."""

import math
from collections.abc import Iterable

import numpy as np

from treeops.tree.arrays import Floats

_ROUNDING = 1e-12  # values that spread by less than this share of their mean are all equal


def correlation(batches: Iterable[Floats]) -> float | None:
    """Each batch has two rows, and is changed. None if all values of one row are equal."""
    count, mean, products = 0, np.zeros(2), np.zeros((2, 2))
    for values in batches:
        if size := values.shape[1]:
            shift = values.mean(axis=1) - mean
            values -= (mean + shift)[:, None]
            products += values @ values.T + np.outer(shift, shift) * count * size / (count + size)
            count += size
            mean += shift * size / count
    if (products.diagonal() <= count * (_ROUNDING * mean) ** 2).any():
        return None
    return float(np.clip(products[0, 1] / math.sqrt(products[0, 0] * products[1, 1]), -1, 1))
