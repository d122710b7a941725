"""Shortens a path by simulated annealing on the path itself.

Write each move with the first leaf of each of its three subtrees, and name a fork by the later of
its two children's first leaves. A move then touches the two forks named by its two later leaves,
before and after. So a path is a list of moves for each name, its *lane*, and moves that share no
lane commute. Moves that are neighbours in their lanes are rewritten in O(1):

    two on one edge ↔ one or none        two ↔ three around a pentagon        three ↔ three
"""

from typing import NamedTuple

import numpy as np

from treeops.arrays import Ints
from treeops.metrics.idist.rewrites import rewrite_table
from treeops.runtime.compiled import helper, kernel, scramble

_NEXT, _PREVIOUS = 3, 5  # columns after the three leaves; each has one for either lane
_FREE = -1  # in place of a row's first leaf; the second then holds the next free row
_LONGER_BY_PENTAGON, _LONGER_BY_TRIANGLE = 1, 2
_STAGES = 16  # steps of cooling; more change nothing
_NO_LEAF = 0x7FFFFFFF  # ranks after every leaf
_UNSEEN = -2  # in place of an end: no move of the window is in that lane
_START_HEAT = 0.06  # the share of tries that may add a move; found by trial, and not delicate


class Lanes(NamedTuple):
    """A path under rewriting. An *end* is 2·move + 0 for its earlier lane, or + 1; -1 is none."""

    moves: Ints  # the leaves a, b, c; the next end in either lane; the previous end in either
    rows: Ints  # the first free row, and the end of those ever used
    window: Ints  # for each of four ranked subtrees: its first leaf, the ends before and after


@helper
def _lane(moves: Ints, move: int, side: int) -> int:
    a, b, c = moves[move, 0], moves[move, 1], moves[move, 2]
    return max(a, max(b, c)) if side else max(min(a, b), min(max(a, b), c))


@helper
def _link(moves: Ints, before: int, after: int) -> None:
    if before >= 0:
        moves[before >> 1, _NEXT + (before & 1)] = after
    if after >= 0:
        moves[after >> 1, _PREVIOUS + (after & 1)] = before


@helper
def _rank(window: Ints, leaf: int) -> int:
    return int(leaf > window[0, 0]) + int(leaf > window[1, 0]) + int(leaf > window[2, 0])


@helper
def _code(lanes: Lanes, move: int) -> int:
    code = 0
    for column in range(3):
        code = 4 * code + _rank(lanes.window, lanes.moves[move, column])
    return code


@helper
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


@helper
def _take_out(lanes: Lanes, move: int) -> None:
    """Free a move of the window, in the path's order, and note the ends that lie outside."""
    moves, rows, window = lanes
    for side in range(2):
        rank = _rank(window, _lane(moves, move, side))
        if window[rank, 1] == _UNSEEN:
            window[rank, 1] = moves[move, _PREVIOUS + side]
        window[rank, 2] = moves[move, _NEXT + side]
    moves[move, 0], moves[move, 1], rows[0] = _FREE, rows[0], move


@helper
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


@helper
def _rewrite(lanes: Lanes, table: Ints, move: int, side: int, growth: int) -> None:
    """Rewrite a move and those that follow it in one lane. Without `growth`, never to more."""
    moves = lanes.moves
    near, far = moves[move, _NEXT + side], moves[move, _NEXT + 1 - side]
    second = third = -1
    if growth != _LONGER_BY_TRIANGLE:
        if near < 0:
            return
        second = near >> 1
        before = moves[second, _PREVIOUS + 1 - (near & 1)]
        if before >= 0 and before >> 1 == far >> 1:
            second, third = far >> 1, second
        elif second != far >> 1 and growth != _LONGER_BY_PENTAGON:
            return
    leaves = _open_window(lanes, move, second if second >= 0 else move)
    path = _code(lanes, move)
    if second < 0:
        a, b, c = path >> 4, path >> 2 & 3, path & 3
        path = (16 * b + 4 * a + c) | (16 * c + 4 * b + a) << 6
    elif leaves == 3 and near >> 1 == far >> 1:
        path = _joined(path, _code(lanes, second))
    else:
        path |= _code(lanes, second) << 6
        path = table[path | _code(lanes, third) << 12 if third >= 0 else path]
        if leaves != 4 or path == 0:
            return
    _take_out(lanes, move)
    if second >= 0:
        _take_out(lanes, second)
    if third >= 0:
        _take_out(lanes, third)
    _put_in(lanes, path)


@kernel
def _sweep(lanes: Lanes, table: Ints, sweeps: int, heat: int, seed: int, halt: Ints) -> None:
    """Try a rewrite at every move, `sweeps` times. `heat` in 2¹⁶ of the tries may add a move."""
    moves, rows, _ = lanes
    for sweep in range(sweeps):
        if halt[0]:
            return
        start = scramble(seed + sweep) >> 1
        for move in range(rows[1]):
            if moves[move, 0] != _FREE:
                draw = scramble(start + move)
                growth = (
                    0  # the low 16 bits of the draw decide that, the next the lane and the kind
                )
                if draw & 0xFFFF < heat and rows[0] < len(moves):
                    growth = _LONGER_BY_PENTAGON if draw >> 17 & 7 else _LONGER_BY_TRIANGLE
                _rewrite(lanes, table, move, draw >> 16 & 1, growth)


@kernel
def _put_in_order(moves: Ints, waits: Ints, order: Ints, ready: int) -> int:
    """Extend the first `ready` of `order`: each move comes after the `waits` before it."""
    done = 0
    while done < ready:
        for side in range(2):
            after = moves[order[done], _NEXT + side] >> 1
            if after >= 0:
                waits[after] -= 1
                if waits[after] == 0:
                    order[ready] = after
                    ready += 1
        done += 1
    return done


def _lanes_of(path: Ints) -> Lanes:
    length = len(path)
    moves = np.full((length + length // 2 + 16, 7), _FREE, np.int32)
    moves[:, 1] = np.arange(1, len(moves) + 1)
    moves[:length, :3] = path
    lane = np.sort(path, axis=1)[:, 1:].ravel()
    ends = np.argsort(lane, kind="stable")
    linked = lane[ends[1:]] == lane[ends[:-1]]
    before, after = ends[:-1][linked], ends[1:][linked]
    moves[before >> 1, _NEXT + (before & 1)] = after
    moves[after >> 1, _PREVIOUS + (after & 1)] = before
    return Lanes(moves, np.array([length, length]), np.zeros((4, 3), np.int64))


def _path_of(lanes: Lanes) -> Ints:
    moves = lanes.moves
    waits = (moves[:, _PREVIOUS:] >= 0).sum(axis=1)
    ready = np.flatnonzero((moves[:, 0] != _FREE) & (waits == 0))
    order = np.resize(ready, len(moves))
    return moves[order[: _put_in_order(moves, waits, order, len(ready))], :3]


def anneal(path: Ints, tries: int, seed: int, halt: Ints) -> Ints:
    """Another path between the same trees, nearly always shorter. Moves name first leaves."""
    sweeps = tries // (_STAGES * max(1, len(path)))
    if not sweeps:
        return path
    lanes = _lanes_of(path)
    for stage in range(_STAGES):
        heat = int(_START_HEAT * 2**16 * (1 - stage / (_STAGES - 1)))
        _sweep(lanes, rewrite_table(), sweeps, heat, seed + stage * sweeps, halt)
    return _path_of(lanes)
