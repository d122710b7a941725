"""The small picture by which a Tree shows itself in a notebook. It needs no matplotlib."""

from html import escape

import numpy as np

from treeops.draw.layout import elbows, layout_of, readable
from treeops.tree import Tree

_MOST_LEAVES, _MOST_LABELS = 5000, 200
_WIDTH, _ROW = 420, 14


def tree_svg(tree: Tree) -> str | None:
    if tree.n_leaves > _MOST_LEAVES:
        return None
    x, y, _ = layout_of(tree)
    names = list(map(readable, tree.leaf_names)) if tree.n_leaves <= _MOST_LABELS else []
    row = _ROW if names else 600 / tree.n_leaves
    x, y = 4 + (x - x.min()) * _WIDTH / (np.ptp(x) or 1), 10 + y * row
    path = "".join(
        f"M{a:.1f} {b:.1f}V{d:.1f}H{e:.1f}" for (a, b), (_, d), (e, _) in elbows(tree, x, y)
    )
    labels = "".join(
        f'<text x="{x[leaf] + 4:.1f}" y="{y[leaf] + 4:.1f}">{escape(name)}</text>'
        for leaf, name in zip(tree.leaves, names)
    )
    width = _WIDTH + 16 + 8 * max(map(len, names), default=0)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{y.max() + 12:.0f}" '
        f'font-family="sans-serif" font-size="12" fill="currentColor">'
        f'<path d="{path}" fill="none" stroke="currentColor"/>{labels}</svg>'
    )
