"""Who moves: the subtrees whose removal takes the most moves out of a path."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from treeops.interchange.moves import locate_moves
from treeops.metrics.idist.result import IDistance
from treeops.runtime.compiled import kernel
from treeops.tree.arrays import Ints
from treeops.tree.clades import leaf_keys

_MOST_MOVERS = 10
_MOST_REPLAYED = 4_000_000  # moves in all; each mover takes one replay


class Mover(NamedTuple):
    """Without `leaves`, and without the movers before them, the path is `moves` shorter or more."""

    leaves: tuple[str, ...]
    moves: int


class Saving(Mover):
    """Removing `leaves`, and no others, lowers the distance by between `moves` and `most`."""

    most: int

    def _asdict(self) -> dict[str, object]:
        return super()._asdict() | {"most": self.most}

    @property
    def figure(self) -> str:
        return f"{self.moves:,}" + f" to {self.most:,}" * (self.moves < self.most)


def with_savings(
    subtrees: Iterable[tuple[str, ...]],
    lower: int,
    upper: int,
    bounds_without: Callable[[Sequence[str]], tuple[int, int]],
) -> list[Saving]:
    """From the bounds of a distance, and those of the same trees without each subtree."""
    savings = []
    for leaves in subtrees:
        least_left, most_left = bounds_without(leaves)
        savings.append(Saving(leaves, max(0, lower - most_left)))
        savings[-1].most = upper - least_left
    return savings


@kernel
def _replay(parent: Ints, key: Ints, swapped: Ints) -> Ints:
    """The keys of each move's subtrees A, B and C. Both arrays end as those of the last tree."""
    moved = np.zeros((len(swapped), 3), np.int64)
    for step in range(len(swapped)):
        rising, sinking = swapped[step, 0], swapped[step, 1]
        lower, upper = parent[rising], parent[sinking]
        moved[step, 0], moved[step, 1] = key[lower] - key[rising], key[rising]
        moved[step, 2] = key[sinking]
        key[lower] += key[sinking] - key[rising]
        parent[rising], parent[sinking] = upper, lower
    return moved


def movers(distance: IDistance) -> Iterator[Mover]:
    """The costliest first. A subtree's key is the sum of the keys of its leaves that are left.
    A move is gone once one of the subtrees around it has none."""
    if not distance.upper:
        return
    draft, swapped = locate_moves(distance.start, distance.moves, rooted := distance.rooted)
    (start, stop), names = draft.columns.leaf_spans, draft.columns.names[draft.columns.leaves]
    leaf_key = leaf_keys(names.tolist())[:, 0].astype(np.int64)
    most = distance.upper
    for rank in range(min(_MOST_MOVERS, max(3, _MOST_REPLAYED // len(swapped)))):
        sums, counts = np.append(0, leaf_key.cumsum()), np.append(0, np.cumsum(leaf_key != 0))
        key, size = sums[stop] - sums[start], counts[stop] - counts[start]
        last = key.copy()
        sides = _replay(np.array(draft.parent), last, swapped)
        nodes = np.flatnonzero(np.isin(key, last) & (size > 0))  # subtrees of both ends
        keys, sizes = key[nodes], size[nodes]
        if not rooted:  # what lies beyond a branch is a subtree too
            sides = np.column_stack([sides, sums[-1] - sides.sum(axis=1)])
            keys, sizes = np.append(keys, sums[-1] - keys), np.append(sizes, counts[-1] - sizes)
        moved = np.sort(sides[sides.all(axis=1)], axis=None)
        saved = np.searchsorted(moved, keys, "right") - np.searchsorted(moved, keys)
        saved[2 * sizes > counts[-1]] = 0  # it is the smaller part that moves
        best = np.lexsort((keys, sizes, -saved))[0]
        if saved[best] < 1 + (rank > 0):  # any subtree at any move saves one
            return
        node, is_gone = nodes[best % len(nodes)], np.full(len(leaf_key), best >= len(nodes))
        is_gone[start[node] : stop[node]] ^= True
        most = min(most, int(saved[best]))  # a removal may let a later one save more
        yield Mover(tuple(sorted(names[is_gone & (leaf_key != 0)])), most)
        leaf_key[is_gone] = 0
