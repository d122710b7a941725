"""A tree drawn with characters."""

import numpy as np

from treeops.draw.layout import layout_of, readable
from treeops.errors import TreeopsError
from treeops.tree import Tree, arrays

_MOST_LEAVES = 100_000
_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
_BY_DIRECTIONS = np.array(list(" ╵╷│─┘┐┤─└┌├─┴┬┼"))


def text(tree: Tree, width: int = 80, lengths: bool = True) -> str:
    """Draw a tree with characters.

    Args:
        tree: the tree to draw.
        width: the most columns that a line may take.
        lengths: draw it to scale, where it has lengths and they fit.

    Returns:
        The lines, as one text.

    Raises:
        TreeopsError: if the tree has over 100,000 leaves.

    >>> print(text(Tree.from_newick("((a,b),c);"), 12))
        ┌──── a
    ┌───┤
    ┤   └──── b
    │
    └──────── c
    """
    if tree.n_leaves > _MOST_LEAVES:
        raise TreeopsError(
            f"a terminal shows up to {_MOST_LEAVES:,} leaves; 'edit extract' takes a clade"
        )
    names = [readable(name, max(10, width // 2)) for name in tree.leaf_names]
    room = max(4, width - max(map(len, names)) - 3)
    x, y, _ = layout_of(tree, lengths)
    column = np.rint((x - x.min()) * room / (np.ptp(x) or 1)).astype(int).tolist()
    row, parents = np.rint(2 * y).astype(int).tolist(), tree.parents.tolist()
    levels = arrays.longest_paths_down(tree.parents, np.ones(len(parents))).astype(int).tolist()
    for node in range(1, len(parents)):  # each fork gets a column of its own while there is room
        above = column[parents[node]]
        column[node] = min(max(min(column[node], room - levels[node]), above + 1), room)
    grid = np.zeros((2 * tree.n_leaves - 1, room + 1), np.uint8)
    grid[row[0], column[0]] = _LEFT
    for node, parent in enumerate(parents[1:], 1):
        top, bottom = sorted((row[node], row[parent]))
        grid[top:bottom, column[parent]] |= _DOWN
        grid[top + 1 : bottom + 1, column[parent]] |= _UP
        grid[row[node], column[parent] : column[node] + (not levels[node])] |= _RIGHT
        grid[row[node], column[parent] + 1 : column[node] + 1] |= _LEFT
    lines = ["".join(_BY_DIRECTIONS[cells]).rstrip() for cells in grid]
    lines[::2] = [f"{line} {name}".rstrip() for line, name in zip(lines[::2], names)]
    return "\n".join(lines)
