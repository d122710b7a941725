"""Whether supports are shares or percents. A tree's *scale* is its full support: 1 or 100."""

import numpy as np

from treeops.tree.arrays import Floats

SHARES, PERCENTS = 1, 100


def scale_shown_by(supports: Floats) -> int | None:
    """None if there are no supports, or if all are 0 or 1, as they may be on either scale."""
    largest = np.fmax.reduce(supports)
    if largest > SHARES:
        return PERCENTS
    return SHARES if largest == largest and np.fmax.reduce(supports % 1) > 0 else None


def fits_either_scale(supports: Floats) -> bool:
    """Whether there are supports, and they do not show their scale."""
    return not np.isnan(supports).all() and scale_shown_by(supports) is None


def on_scale(threshold: float, scale: int) -> float:
    """A threshold of 70 or 0.7 in the unit of the supports. 1 is taken as it stands."""
    if scale == PERCENTS and threshold < 1:
        return round(threshold * PERCENTS, 12)  # 0.57 × 100 is a hair under 57
    if scale == SHARES and threshold > 1:
        return round(threshold / PERCENTS, 14)
    return threshold
