"""The loops of `thresholds`, compiled for large trees."""

from treeops.query import thresholds
from treeops.runtime.compiled import kernel

chained, bounded = kernel(thresholds.chained), kernel(thresholds.bounded)
