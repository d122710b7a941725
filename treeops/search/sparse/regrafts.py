"""Regrafting on a graph. A place has the price that `search.regrafting` gives it.

w(S,v) is 0 but on the paths from S's neighbours to the root, and no place below such a v is cheaper
than v. So summing along those paths takes the place of a row of W.
"""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import helper, int64, kernel
from treeops.search.hierarchy import ROUNDING, TOLERANCE, Hierarchy, relink
from treeops.search.sparse.graph import Graph, across_forks, tops
from treeops.tree.arrays import Floats, Ints, Mask

# On a ladder, trying every subtree takes n² steps. A hasty sweep builds none: it puts a subtree
# only under a fork of at most this many times its size. It also passes over a subtree that is that
# many times its sibling, or whose paths have more nodes than the second figure for each edge.
_LOPSIDED = 16
_PATH_NODES_AN_EDGE = 128
# On a large graph a sweep mostly waits for memory, so all that it reads of a node lies together.
_NODE = np.dtype(
    {
        "names": ["shared", "pending", "holds", "parent", "size", "children", "across"],
        "formats": ["f8", "i1", "?", "i8", "i8", "2i8", "f8"],
    },
    align=True,
)


class Rules(NamedTuple):
    """Subtrees of `above` + 1 to `up_to` leaves are moved, and smaller ones are kept whole."""

    above: int
    up_to: int
    hasty: bool
    most_work: float  # counted in edges and nodes visited


class Scratch(NamedTuple):
    """About the subtree S that is being tried. The first three are all 0 between tries."""

    shared: Floats  # w(S, the leaves of each node that are not in S)
    pending: Ints  # how many of a node's children have yet to add to that
    holds: Mask  # whether a node is one of S's leaves or ancestors
    marked: Ints  # a list of those nodes
    reached: Ints  # a list of S's neighbours, and then their ancestors
    stack: Ints
    paid: Floats  # for the nodes on the stack, what their ancestors cost


@helper
def _mark_leaves(tree: Hierarchy, scratch: Scratch, moving: int) -> int:
    """Returns their count."""
    stack, waiting, count = scratch.stack, 1, 0
    stack[0] = moving
    while waiting:
        waiting -= 1
        node = stack[waiting]
        while tree.children[node, 0] >= 0:
            stack[waiting], waiting = tree.children[node, 1], waiting + 1
            node = tree.children[node, 0]
        scratch.holds[node], scratch.marked[count] = True, node
        count += 1
    return count


@helper
def _share_with_leaves(graph: Graph, scratch: Scratch, leaves: int) -> tuple[int, int]:
    """Set `shared` for S's neighbours. Returns their count, and that of S's edges."""
    shared, holds, reached = scratch.shared, scratch.holds, scratch.reached
    count = edges = 0
    for leaf in scratch.marked[:leaves]:
        edges += graph.first[leaf + 1] - graph.first[leaf]
        for edge in range(graph.first[leaf], graph.first[leaf + 1]):
            end = graph.ends[edge]
            if not holds[end]:
                reached[count] = end
                count += shared[end] == 0
                shared[end] += graph.weights[edge]
    return count, edges


@helper
def _reach_ancestors(parent: Ints, scratch: Scratch, count: int, most: int) -> int:
    """List the neighbours' ancestors after them, or stop at `most` nodes. Returns the count."""
    pending, reached, done = scratch.pending, scratch.reached, 0
    while done < count < most:
        above = parent[reached[done]]
        done += 1
        if above >= 0:
            reached[count] = above
            count += pending[above] == 0
            pending[above] += 1
    return count


@helper
def _share_upward(parent: Ints, scratch: Scratch, neighbours: int) -> None:
    shared, pending = scratch.shared, scratch.pending
    for neighbour in scratch.reached[:neighbours]:
        node = int64(neighbour)
        while pending[node] == 0 and parent[node] >= 0:
            shared[parent[node]] += shared[node]
            node = parent[node]
            pending[node] -= 1


@helper
def _mark_ancestors(parent: Ints, scratch: Scratch, moving: int, count: int, most: int) -> int:
    """List them after the leaves, the root last, or stop at `most` nodes. Returns the count."""
    node = parent[moving]
    while node >= 0 and count < most:
        scratch.holds[node], scratch.marked[count] = True, node
        node, count = parent[node], count + 1
    return count


@helper
def _best_place(
    tree: Hierarchy, across: Floats, scratch: Scratch, moving: int, root: int, widest: int
) -> tuple[int, float]:
    """The node that `moving` is best put beside, under at most `widest` leaves; and the gain."""
    children, parent, size = tree
    shared, holds, stack, paid = scratch.shared, scratch.holds, scratch.stack, scratch.paid
    moved, stack[0], paid[0], waiting = size[moving], root, 0.0, 1
    present, least, best, is_home = np.inf, np.inf, -1, False
    while waiting:
        waiting -= 1
        node, above = int64(stack[waiting]), paid[waiting]
        if node == parent[moving]:  # it leaves with the subtree
            node, is_home = children[node, 0] + children[node, 1] - moving, True
        joint = size[node] if holds[node] else size[node] + moved
        price = above + joint * shared[node]
        if price < least and (is_home or joint <= widest):
            least, best = price, node
        if is_home:
            present, is_home = price, False
        may_gain = shared[node] > 0 and above + moved * (shared[node] + across[node]) < least
        if children[node, 0] >= 0 and (holds[node] or may_gain):
            near, far = children[node, 0], children[node, 1]
            is_denser = shared[far] * size[near] > shared[near] * size[far]
            if holds[far] if holds[node] else is_denser:
                near, far = far, near
            above += moved * (max(across[node] - shared[far], 0.0) if holds[node] else across[node])
            stack[waiting], paid[waiting] = far, above + joint * shared[near]
            stack[waiting + 1], paid[waiting + 1] = near, above + joint * shared[far]
            waiting += 2
    return best, present - least if present - least > TOLERANCE * present else 0.0


@helper
def _add_above(
    tree: Hierarchy, across: Floats, shared: Floats, fork: int, over: int, leaves: int
) -> float:
    """Add S to the nodes between `fork` and `over`, or take it off if `leaves` is negative.

    Returns a bound on the rounding error that this adds to `across`.
    """
    node, error = fork, 0.0
    while tree.parent[node] != over:
        above = tree.parent[node]
        with_other = shared[tree.children[above, 0] + tree.children[above, 1] - node]
        if with_other > 0:
            error += ROUNDING * (across[above] + with_other)
            across[above] = max(across[above] + np.sign(leaves) * with_other, 0.0)
        tree.size[above] += leaves
        node = above
    return error


@helper
def _regraft(tree: Hierarchy, across: Floats, scratch: Scratch, moving: int, beside: int) -> float:
    """Returns a bound on the rounding error that the move adds to `across`."""
    fork, moving_size, shared, top = tree.parent[moving], tree.size[moving], scratch.shared, beside
    while not scratch.holds[top]:
        top = tree.parent[top]
    over = tree.parent[top]  # from here up nothing changes
    error = _add_above(tree, across, shared, fork, over, -moving_size)
    relink(tree, moving, beside)
    tree.size[fork], across[fork] = tree.size[beside] + moving_size, shared[beside]
    return error + _add_above(tree, across, shared, fork, over, moving_size)


@kernel
def _sweep(
    graph: Graph, tree: Hierarchy, across: Floats, scratch: Scratch, rules: Rules, halt: Ints
) -> tuple[int, float, int]:
    (_, parent, size), (above, up_to, hasty, most_work) = tree, rules
    moves, total, work, error = 0, 0.0, 0, 0.0
    for moving in range(len(parent)):
        if halt[0] or work > most_work:
            break
        moving_size = size[moving]
        if parent[moving] < 0 or not above < moving_size <= up_to:
            continue
        if hasty and moving_size > _LOPSIDED * (size[parent[moving]] - moving_size):
            continue
        leaves = _mark_leaves(tree, scratch, moving)
        neighbours, edges = _share_with_leaves(graph, scratch, leaves)
        most = _PATH_NODES_AN_EDGE * (edges + leaves + 1) if hasty else len(parent) + 1
        reached = _reach_ancestors(parent, scratch, neighbours, most)
        marked = _mark_ancestors(parent, scratch, moving, leaves, most)
        if max(reached, marked) < most:
            _share_upward(parent, scratch, neighbours)
            root = int64(scratch.marked[marked - 1])
            widest = _LOPSIDED * moving_size if hasty else size[root]
            beside, gain = _best_place(tree, across, scratch, moving, root, widest)
            if gain > 2 * moving_size * error:  # so the move truly gains, whatever has built up
                error += _regraft(tree, across, scratch, moving, beside)
                moves, total = moves + 1, total + gain
        for node in scratch.reached[:reached]:
            scratch.shared[node], scratch.pending[node] = 0.0, 0
        for node in scratch.marked[:marked]:
            scratch.holds[node] = False
        work += edges + reached + marked
    return moves, total, work


def _packed_sweep(
    graph: Graph, tree: Hierarchy, across: Floats, rules: Rules, halt: Ints
) -> tuple[int, float, int]:
    rows = np.zeros(len(across), _NODE)
    rows["children"], rows["parent"], rows["size"], rows["across"] = *tree, across
    packed = Hierarchy(rows["children"], rows["parent"], rows["size"])
    marked, reached, stack = np.empty((3, len(rows)), np.int32)
    marks = rows["shared"], rows["pending"], rows["holds"]
    scratch = Scratch(*marks, marked, reached, stack, np.empty(len(rows)))
    done = _sweep(graph, packed, rows["across"], scratch, rules, halt)
    tree.children[:], tree.parent[:], tree.size[:] = packed
    return done


def sweep(graph: Graph, tree: Hierarchy, rules: Rules, halt: Ints) -> tuple[int, float, int]:
    """Move subtrees to their best places. Returns the count of moves, their gain, and the work."""
    if rules.above >= graph.nodes:
        return 0, 0.0, 0
    across = across_forks(graph, tree)
    if rules.above <= 1:
        return _packed_sweep(graph, tree, across, rules, halt)
    graph, top, kept = tops(graph, tree, rules.above)
    done = _packed_sweep(graph, top, across[kept], rules, halt)
    forks = kept[graph.nodes :]
    tree.children[forks], tree.size[kept] = kept[top.children[graph.nodes :]], top.size
    tree.parent[kept] = np.append(kept, -1)[top.parent]
    return done
