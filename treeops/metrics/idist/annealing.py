"""Shortens a path by simulated annealing on the path itself.

Write each move with the first leaf of each of its three subtrees, and name a fork by the later of
its two children's first leaves. A move then touches the two forks named by its two later leaves,
before and after. So a path is a list of moves for each name, its *lane*, and moves that share no
lane commute. Moves that are neighbours in their lanes are rewritten in O(1):

    two on one edge ↔ one or none        two ↔ three around a pentagon        three ↔ three
"""

from typing import NamedTuple

import numpy as np

from treeops.metrics.idist.rewrites import rewrite_table
from treeops.runtime.compiled import helper, inlined, int64, kernel, scramble
from treeops.tree.arrays import Ints

_NEXT, _PREVIOUS = 3, 5  # columns after the three leaves; each has one for either lane
_FREE = -1  # in place of a row's first leaf; the second then holds the next free row
_LONGER_BY_PENTAGON, _LONGER_BY_TRIANGLE = 1, 2
_STAGES = 16  # steps of cooling; more change nothing
_NO_LEAF = 0x7FFFFFFF  # ranks after every leaf
_UNSEEN = -2  # in place of an end: no move of the window is in that lane
_START_HEAT = 0.06  # the share of tries that may add a move; found by trial, and not delicate
ALWAYS = 1 << 16  # the heat at which every try may add a move


class Lanes(NamedTuple):
    """A path under rewriting. An *end* is 2·move + 0 for its earlier lane, or + 1.

    The first rows are no moves, but *stops*: row 2i starts the lane i, and row 2i + 1 ends it.
    """

    moves: Ints  # the leaves a, b, c; the next end in either lane; the previous end in either
    rows: Ints  # the first free row, the end of those ever used, and the end of the stops
    window: Ints  # for each of four ranked subtrees: its first leaf, the ends before and after


@inlined
def _lane(moves: Ints, move: int, side: int) -> int:
    a, b, c = moves[move, 0], moves[move, 1], moves[move, 2]
    return max(a, max(b, c)) if side else max(min(a, b), min(max(a, b), c))


@inlined
def _link(moves: Ints, before: int, after: int) -> None:
    if before >= 0:
        moves[before >> 1, _NEXT + (before & 1)] = after
    if after >= 0:
        moves[after >> 1, _PREVIOUS + (after & 1)] = before


@inlined
def _rank(window: Ints, leaf: int) -> int:
    return int(leaf > window[0, 0]) + int(leaf > window[1, 0]) + int(leaf > window[2, 0])


@inlined
def _code(lanes: Lanes, move: int) -> int:
    code = 0
    for column in range(3):
        code = 4 * code + _rank(lanes.window, lanes.moves[move, column])
    return code


@inlined
def _open_window(lanes: Lanes, first: int, second: int) -> int:
    """Rank the leaves of two moves, if there are at most four; returns how many there are."""
    moves, window = lanes.moves, lanes.window
    a, b, c = moves[first, 0], moves[first, 1], moves[first, 2]
    extra, count = _NO_LEAF, 3
    for column in range(3):
        leaf = moves[second, column]
        if leaf != a and leaf != b and leaf != c:
            extra, count = leaf, count + 1
    a, b, c, extra = min(a, b), max(a, b), min(c, extra), max(c, extra)
    a, c, b, extra = min(a, c), max(a, c), min(b, extra), max(b, extra)
    window[0, 0], window[1, 0], window[2, 0], window[3, 0] = a, min(b, c), max(b, c), extra
    for rank in range(4):
        window[rank, 1] = window[rank, 2] = _UNSEEN
    return count


@inlined
def _take_out(lanes: Lanes, move: int) -> None:
    """Free a move of the window, in the path's order, and note the ends that lie outside."""
    moves, rows, window = lanes
    for side in range(2):
        rank = _rank(window, _lane(moves, move, side))
        if window[rank, 1] == _UNSEEN:
            window[rank, 1] = moves[move, _PREVIOUS + side]
        window[rank, 2] = moves[move, _NEXT + side]
    moves[move, 0], moves[move, 1], rows[0] = _FREE, rows[0], move


@inlined
def _put_in(lanes: Lanes, path: int) -> None:
    """Fill the window with the moves of a path's code."""
    moves, rows, window = lanes
    while path:
        move = rows[0]
        rows[0], rows[1] = moves[move, 1], max(rows[1], move + 1)
        for column in range(3):
            moves[move, column] = window[path >> (4 - 2 * column) & 3, 0]
        for side in range(2):
            rank = _rank(window, _lane(moves, move, side))
            _link(moves, window[rank, 1], 2 * move + side)
            window[rank, 1] = 2 * move + side
        path >>= 6
    for rank in range(1, 4):
        _link(moves, window[rank, 1], window[rank, 2])


@helper
def _joined(first: int, second: int) -> int:
    """The one move, or none, that two moves on the same edge come to."""
    left_out_before, left_out_after = first & 3, second >> 2 & 3
    if left_out_before == left_out_after:
        return 0
    return 16 * (3 - left_out_before - left_out_after) + 4 * left_out_after + left_out_before


@inlined
def _rewrite(lanes: Lanes, table: Ints, move: int, side: int, growth: int) -> None:
    """Rewrite a move and those that follow it in one lane. Without `growth`, never to more."""
    moves = lanes.moves
    near, far = moves[move, _NEXT + side], moves[move, _NEXT + 1 - side]
    second = third = -1
    if growth != _LONGER_BY_TRIANGLE:
        if near >> 1 < lanes.rows[2]:
            return
        second = near >> 1
        before = moves[second, _PREVIOUS + 1 - (near & 1)]
        if before >= 0 and before >> 1 == far >> 1:
            second, third = far >> 1, second
        elif second != far >> 1 and growth != _LONGER_BY_PENTAGON:
            return
    leaf_count = _open_window(lanes, move, second if second >= 0 else move)
    path = _code(lanes, move)
    if second < 0:
        a, b, c = path >> 4, path >> 2 & 3, path & 3
        path = (16 * b + 4 * a + c) | (16 * c + 4 * b + a) << 6
    elif leaf_count == 3 and near >> 1 == far >> 1:
        path = _joined(path, _code(lanes, second))
    else:
        path |= _code(lanes, second) << 6
        path = table[path | _code(lanes, third) << 12 if third >= 0 else path]
        if leaf_count != 4 or path == 0:
            return
    _take_out(lanes, move)
    if second >= 0:
        _take_out(lanes, second)
    if third >= 0:
        _take_out(lanes, third)
    _put_in(lanes, path)


@helper
def sweep(lanes: Lanes, table: Ints, heat: int, seed: int) -> None:
    """Try a rewrite at every move. `heat` in ALWAYS of the tries may add a move."""
    moves, rows, _ = lanes
    start = scramble(seed) >> 1
    for move in range(rows[2], rows[1]):
        if moves[move, 0] != _FREE:
            draw = scramble(start + move)  # its low bits decide growth, and the next the rest
            growth = 0
            if draw & (ALWAYS - 1) < heat and has_room(lanes):
                growth = _LONGER_BY_PENTAGON if draw >> 17 & 7 else _LONGER_BY_TRIANGLE
            _rewrite(lanes, table, move, draw >> 16 & 1, growth)


@helper
def heat_at(step: int, steps: int) -> int:
    """It falls in stages, and the last is cold."""
    return int(_START_HEAT * ALWAYS * (1 - step * _STAGES // steps / (_STAGES - 1)))


@inlined
def has_room(lanes: Lanes) -> bool:
    return lanes.rows[0] < len(lanes.moves)


@helper
def put_at_end(lanes: Lanes, leaves: Ints, end: int) -> None:
    """Add a move before all others (end 0), or after them (end 1)."""
    moves, rows, _ = lanes
    move = rows[0]
    rows[0], rows[1] = moves[move, 1], max(rows[1], move + 1)
    for column in range(3):
        moves[move, column] = leaves[column]
    for side in range(2):
        stop = 2 * _lane(moves, move, side) + end
        before = moves[stop, _PREVIOUS] if end else 2 * stop
        after = moves[before >> 1, _NEXT + (before & 1)]
        _link(moves, before, 2 * move + side)
        _link(moves, 2 * move + side, after)


@inlined
def take_from_end(lanes: Lanes, leaves: Ints, end: int) -> bool:
    """If the path can start (end 0) or finish (end 1) with a move around these three leaves, take
    it out, and put the leaves in its order."""
    moves, rows, _ = lanes
    late = max(leaves[0], max(leaves[1], leaves[2]))
    early = leaves[0] + leaves[1] + leaves[2] - late - min(leaves[0], min(leaves[1], leaves[2]))
    inward = _PREVIOUS if end else _NEXT
    move = moves[2 * late + end, inward] >> 1
    if move != moves[2 * early + end, inward] >> 1:
        return False
    for column in range(3):
        leaves[column] = moves[move, column]
    for side in range(2):
        _link(moves, int64(moves[move, _PREVIOUS + side]), int64(moves[move, _NEXT + side]))
    moves[move, 0], moves[move, 1], rows[0] = _FREE, rows[0], move
    return True


@kernel
def lanes_of(path: Ints, n: int) -> Lanes:
    moves = np.empty((3 * n + len(path) * 3 // 2 + 16, 7), np.int32)  # with room to grow
    for row in range(len(moves)):
        moves[row, 0], moves[row, 1], moves[row, _PREVIOUS + 1] = _FREE, row + 1, -1
    for lane in range(n):
        _link(moves, 4 * lane, 4 * lane + 2)
    rows = np.zeros(3, np.int64)
    rows[0] = rows[1] = rows[2] = 2 * n
    lanes = Lanes(moves, rows, np.zeros((4, 3), np.int64))
    for step in range(len(path)):
        put_at_end(lanes, path[step], int64(1))
    return lanes


@kernel
def path_of(lanes: Lanes) -> Ints:
    """The moves in an order in which each comes after those before it in its lanes."""
    moves, rows, _ = lanes
    passed, order = np.zeros(len(moves), np.int64), np.zeros(len(moves), np.int64)
    path = np.empty((len(moves), 3), np.int32)
    ready = n = rows[2] // 2
    for lane in range(n):
        order[lane] = 2 * lane
    done = 0
    while done < ready:
        for side in range(1 + (done >= n)):
            after = moves[order[done], _NEXT + side] >> 1
            passed[after] += 1
            if passed[after] == 2:
                for column in range(3):
                    path[ready - n, column] = moves[after, column]
                order[ready], ready = after, ready + 1
        done += 1
    return path[: ready - n].copy()


@kernel
def annealed(path: Ints, n: int, table: Ints, tries: int, seed: int, halt: Ints) -> Ints:
    """Another path between the same trees, nearly always shorter. Moves name first leaves."""
    sweeps = tries // max(1, len(path))
    if sweeps < _STAGES:
        return path
    lanes = lanes_of(path, n)
    for step in range(sweeps):
        if not halt[0]:
            sweep(lanes, table, heat_at(step, sweeps), seed + step)
    return path_of(lanes)


def anneal(path: Ints, tries: int, seed: int, halt: Ints) -> Ints:
    path = np.ascontiguousarray(path, np.int32)
    return annealed(path, int(path.max(initial=0)) + 1, rewrite_table(), tries, seed, halt)
