"""The sets of leaves that features are made of, each kept once and called by a number.

Cluster i is side 2i. All other leaves, with the one at the root, are side 2i + 1, so `side ^ 1`
is a side's complement. A side's *key* is the sum of its leaves' random keys, so that of a union or
a difference needs no look at the masks, whatever the number of leaves.
"""

from typing import NamedTuple

import numpy as np

from treeops.runtime.compiled import helper, highest_bit, lowest_bit, scramble
from treeops.tree.arrays import Ints

KEY, SIZE = range(2)
_KEY_OF_ALL = 0x5DEECE66D1234567  # any number does: the root's leaf has what the others leave


class Sides(NamedTuple):
    """Cluster 0 is the empty set, so side 1 has every leaf."""

    masks: Ints  # a row of words for each cluster
    ends: Ints  # each cluster's lowest leaf and its highest
    about: Ints  # KEY and SIZE of each side
    table: Ints  # from a side's key to its number
    used: Ints  # one number: the clusters in use


def table_for(most: int) -> Ints:
    """An empty hash table, with rows of a key and a value, that `most` keys cannot fill."""
    return np.zeros((1 << (most + most // 4 + 1).bit_length(), 2), np.int64)


@helper
def slot_of(table: Ints, key: int) -> int:
    """The row that has a well-mixed key, or the empty one where it belongs. No key is 0."""
    slot = key & (len(table) - 1)
    while table[slot, 0] != key and table[slot, 0] != 0:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@helper
def disjoint(sides: Sides, one: int, other: int) -> bool:
    if one & 1:
        one, other = other, one
    masks, ends, i, j = sides.masks, sides.ends, one >> 1, other >> 1
    turn = -(other & 1)  # all bits set for a complement
    for place in range(ends[i, 0] >> 6, (ends[i, 1] >> 6) + 1):
        if masks[i, place] & (masks[j, place] ^ turn):
            return False
    return not one & 1  # two complements share the root's leaf


@helper
def enter(sides: Sides, cluster: int) -> None:
    for side in range(2 * cluster, 2 * cluster + 2):
        key = scramble(sides.about[side, KEY])
        slot = slot_of(sides.table, key)
        sides.table[slot, 0], sides.table[slot, 1] = key, side


@helper
def combined(sides: Sides, one: int, other: int, sign: int) -> int:
    """With sign 1, the union of two disjoint sides; with -1, a side less a part of it."""
    masks, ends, about, table, used = sides
    key = about[one, KEY] + sign * about[other, KEY]
    slot = slot_of(table, scramble(key))
    if table[slot, 0]:
        return table[slot, 1]
    cluster, side = used[0], 2 * used[0] + ((one ^ other) & 1)
    used[0] += 1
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
    enter(sides, cluster)
    return side


def sides_of(masks: list[int], keys: list[int]) -> Sides:
    """The sides of different clusters. The first is empty, and the last has all leaves."""
    leaves = masks[-1].bit_length()
    words = leaves // 64 + 1
    packed = b"".join(mask.to_bytes(8 * words, "little") for mask in masks)
    about = np.empty((2 * len(masks), 2), np.int64)
    about[::2, KEY] = np.array([key % 2**64 for key in keys], np.uint64).view(np.int64)
    about[::2, SIZE] = [mask.bit_count() for mask in masks]
    about[1::2] = (_KEY_OF_ALL, leaves + 1) - about[::2]
    return Sides(
        np.frombuffer(packed, "<i8").reshape(-1, words).astype(np.int64),
        np.array([((mask & -mask).bit_length() - 1, mask.bit_length() - 1) for mask in masks]),
        about,
        table_for(0),
        np.array([len(masks)]),
    )


def kept(sides: Sides, clusters: Ints, more: int) -> Sides:
    """Only these clusters, in this order and with room for `more`. They are yet to be entered."""
    count, room = len(clusters), len(clusters) + more
    masks = np.empty((room, sides.masks.shape[1]), np.int64)
    ends, about = np.empty((room, 2), np.int64), np.empty((2 * room, 2), np.int64)
    np.take(sides.masks, clusters, axis=0, out=masks[:count], mode="clip")  # clip spares a copy
    ends[:count] = sides.ends[clusters]
    about.reshape(-1, 4)[:count] = sides.about.reshape(-1, 4)[clusters]
    return Sides(masks, ends, about, table_for(2 * room), np.array([count]))
