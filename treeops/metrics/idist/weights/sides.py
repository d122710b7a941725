"""The sets of leaves that features are made of, each kept once and called by a number.

Cluster i is side 2i. All other leaves, with the one at the root, are side 2i + 1, so `side ^ 1`
is a side's complement. A side's *key* is the sum of its leaves' random keys, so that of a union or
a difference needs no look at the masks, whatever the number of leaves.
"""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import helper, highest_bit, inlined, kernel, lowest_bit, scramble
from treeops.tree.arrays import Ints

KEY, SIZE = range(2)
_KEY_OF_ALL = 0x5DEECE66D1234567  # any number does: the root's leaf has what the others leave


class Sides(NamedTuple):
    """Cluster 0 is the empty set, so side 1 has every leaf."""

    masks: Ints  # a row of words for each cluster
    ends: Ints  # each cluster's lowest leaf and its highest
    about: Ints  # KEY and SIZE of each side
    table: Ints  # from a cluster's key to its side
    used: Ints  # one number: the clusters in use


@kernel
def table_for(most: int) -> Ints:
    """An empty hash table, with rows of a key and a value, that `most` keys cannot fill."""
    return np.zeros((2 << highest_bit(most + most // 4 + 1), 2), np.int64)


@inlined
def slot_of(table: Ints, key: int) -> int:
    """The row that has a well-mixed key, or the empty one where it belongs. No key is 0."""
    slot = key & (len(table) - 1)
    while table[slot, 0] != key and table[slot, 0] != 0:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@inlined
def disjoint(sides: Sides, one: int, other: int) -> bool:
    if one & 1:
        one, other = other, one
    masks, ends, i, j = sides.masks, sides.ends, one >> 1, other >> 1
    turn = -(other & 1)  # all bits set for a complement
    for place in range(ends[i, 0] >> 6, (ends[i, 1] >> 6) + 1):
        if masks[i, place] & (masks[j, place] ^ turn):
            return False
    return not one & 1  # two complements share the root's leaf


@inlined
def _enter(sides: Sides) -> int:
    """Take the next cluster into use, once it is written, and return its side."""
    new_side = 2 * sides.used[0]
    sides.used[0] += 1
    slot = slot_of(sides.table, scramble(sides.about[new_side, KEY]))
    sides.table[slot, 0], sides.table[slot, 1] = scramble(sides.about[new_side, KEY]), new_side
    return new_side


@inlined
def combined(sides: Sides, one: int, other: int, sign: int) -> int:
    """With sign 1, the union of two disjoint sides; with -1, a side less a part of it."""
    masks, ends, about, table, used = sides
    key, is_odd = about[one, KEY] + sign * about[other, KEY], (one ^ other) & 1
    slot = slot_of(table, scramble(_KEY_OF_ALL - key if is_odd else key))
    if table[slot, 0]:
        return table[slot, 1] + is_odd
    cluster, side = used[0], 2 * used[0] + is_odd
    about[side, KEY], about[side, SIZE] = key, about[one, SIZE] + sign * about[other, SIZE]
    for column in range(2):
        about[side ^ 1, column] = about[1, column] - about[side, column]
    lowest = highest = -1
    for place in range(masks.shape[1]):
        word = masks[one >> 1, place] ^ masks[other >> 1, place]
        masks[cluster, place] = word
        if word:
            highest = 64 * place + highest_bit(word)
            lowest = 64 * place + lowest_bit(word) if lowest < 0 else lowest
    ends[cluster, 0], ends[cluster, 1] = lowest, highest
    return _enter(sides) + is_odd


@kernel
def sides_with_room(n: int, room: int) -> Sides:
    """The empty set, on n leaves, and room for so many clusters in all."""
    masks, ends = np.empty((room, n // 64 + 1), np.int64), np.empty((room, 2), np.int64)
    about = np.empty((2 * room, 2), np.int64)
    sides = Sides(masks, ends, about, table_for(room), np.zeros(1, np.int64))
    for place in range(masks.shape[1]):
        masks[0, place] = 0
    ends[0, 0] = ends[0, 1] = -1
    about[0, KEY], about[0, SIZE], about[1, KEY], about[1, SIZE] = 0, 0, _KEY_OF_ALL, n + 1
    _enter(sides)
    return sides


@helper
def add_leaf(sides: Sides, leaf: int) -> int:
    masks, ends, about, _, used = sides
    cluster, key = used[0], scramble(leaf) ^ (scramble(~leaf) << 1)
    for place in range(masks.shape[1]):
        masks[cluster, place] = int(place == leaf >> 6) << (leaf & 63)
    ends[cluster, 0] = ends[cluster, 1] = leaf
    about[2 * cluster, KEY], about[2 * cluster, SIZE] = key, 1
    for column in range(2):
        about[2 * cluster + 1, column] = about[1, column] - about[2 * cluster, column]
    return _enter(sides)


@inlined
def copied(old: Sides, new: Sides, number: Ints, side: int) -> int:
    """A side's number in `new`, to which it is added once. `number` is 0 for those not added."""
    if side < 2:
        return side
    cluster, new_cluster = side >> 1, new.used[0]
    if not number[cluster]:
        number[cluster] = new.table[slot_of(new.table, scramble(old.about[2 * cluster, KEY])), 1]
    if not number[cluster]:
        for place in range(old.masks.shape[1]):
            new.masks[new_cluster, place] = old.masks[cluster, place]
        for k in range(2):
            new.ends[new_cluster, k] = old.ends[cluster, k]
            new.about[2 * new_cluster, k] = old.about[2 * cluster, k]
            new.about[2 * new_cluster + 1, k] = old.about[2 * cluster + 1, k]
        number[cluster] = _enter(new)
    return number[cluster] | (side & 1)
