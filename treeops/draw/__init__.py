"""Pictures. Those that take a matplotlib axis need the extra `plot`, and return the axis."""

from treeops.draw.charts import clock, convergence, heatmap, trace, tree_map
from treeops.draw.differences import path_page
from treeops.draw.explorer import tree_page
from treeops.draw.facing import tanglegram
from treeops.draw.terminal import text
from treeops.draw.trees import tree
from treeops.draw.untangling import crossings, untangle

__all__ = [
    "clock",
    "convergence",
    "crossings",
    "heatmap",
    "path_page",
    "tanglegram",
    "text",
    "trace",
    "tree",
    "tree_map",
    "tree_page",
    "untangle",
]
