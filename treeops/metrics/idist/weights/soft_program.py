"""The linear program for two trees with polytomies.

A polytomy adds what its lightest resolution weighs, or for the second tree takes off its heaviest.
Each union of its children gets a *level*, a further column, which is held down to what each way of
parting that union weighs; the level of the whole is to be made large. The features of a polytomy
that is too large for that get no weight.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from treeops.metrics.idist.weights.polytomies import MOST_CHILDREN, forks_of, may_be_in, partings
from treeops.metrics.idist.weights.program import COOLING, UNIT, Feature, Program, clusters_of
from treeops.metrics.idist.weights.rows import CAP, NO_FEATURE, PULL, Ceilings
from treeops.tree.arrays import Floats, Ints

_SIGNS = np.array([1] * 4 + [-1] * 4)


class _Levels:
    """Ceilings name features by their places, and levels by negative numbers, from the end."""

    def __init__(self, trees: tuple[Ints, Ints], places: dict[Feature, int]) -> None:
        self.large: list[list[int]] = []
        self.count = 0
        tops, rows, heights = [], [], []
        for is_second, tree in enumerate(trees):
            for children in forks_of(tree):
                if len(children) > MOST_CHILDREN:
                    self.large.append(children)
                elif len(children) > 2:
                    level, height = (dict.fromkeys(children, start) for start in (NO_FEATURE, 1))
                    for one, other in partings(children):
                        if (whole := one | other) not in level:
                            self.count += 1
                            level[whole], height[whole] = -self.count, height[one] + height[other]
                        split = places[whole,] if whole != sum(children) else NO_FEATURE
                        own, none = [places[one, other], split], [NO_FEATURE] * 2
                        left, right = (own, none) if is_second else (none, own)
                        rows.append([level[whole], 0, *left, level[one], level[other], *right])
                        heights.append(height[whole])
                    tops.append(level[sum(children)])
        self.tops, self.rows = np.array(tops, np.int64), np.array(rows, np.int32).reshape(-1, 8)
        self._by_height = [self.rows[np.equal(heights, own)] for own in sorted(set(heights))]

    def total(self, weights: Ints) -> int:
        """Of the polytomies, with each level as high as its ceilings allow."""
        values = np.append(weights, np.full(self.count, np.iinfo(np.int64).max))
        for rows in self._by_height:
            np.minimum.at(values, rows[:, 0], -values[rows[:, 1:]] @ _SIGNS[1:])
        return int(values[self.tops].sum())


class SoftProgram(Program):
    """Takes the `parent` of two bushes."""

    def __init__(self, first: Ints, second: Ints) -> None:
        self._trees = first, second
        super().__init__(first, second)
        self._heights = np.zeros(self._levels.count, np.float32)
        self._ceiling_prices = np.zeros(len(self._levels.rows), np.float32)

    @cached_property
    def _levels(self) -> _Levels:
        return _Levels(self._trees, self._places)

    def _leaves_of(self, parent: Ints) -> int:
        return int(parent[:-1].min())

    def _features_of(self, parent: Ints) -> Iterator[tuple[Feature, bool]]:
        for children in forks_of(parent):
            whole = sum(children)
            if len(children) > MOST_CHILDREN:  # any one resolution gives the whole its key
                forks = [(sum(children[:k]), children[k]) for k in range(1, len(children))]
            else:
                forks = list(partings(children))
            for fork in forks:
                yield fork, len(children) == 2
                if sum(fork) != whole:
                    yield (sum(fork),), False
            if whole.bit_count() < self.leaves:
                yield (whole,), True

    def walk(self, shorter_than: int) -> None:
        return None

    def _measure(self) -> None:
        super()._measure()
        self.value += self._levels.total(np.rint(self._features.weight * UNIT).astype(np.int64))

    def _sweep(self, state: Floats, centre: Floats, ceilings: Ceilings) -> None:
        levels, features = self._levels, len(state)
        masks = self._sides.masks[: self._sides.used[0]].view(np.uint64)
        for children in levels.large:
            state[may_be_in(children, masks, clusters_of(self._features.sides)), CAP] = 0
        state = np.append(state, np.zeros((levels.count, 4), np.float32), axis=0)
        state[features:, PULL], state[features:, CAP] = self._heights, np.inf
        state[levels.tops, PULL] += self._step
        rows = levels.rows % len(state)
        self._ceiling_prices = prices = self._ceiling_prices.copy()  # copies share their arrays
        state[:, PULL] -= np.bincount(rows.ravel(), (prices[:, None] * _SIGNS).ravel(), len(state))
        both = np.append(centre, self._heights)
        super()._sweep(state, both, Ceilings(rows, prices))
        centre[:], self._heights = both[:features], both[features:]

    def _cool(self) -> None:
        super()._cool()
        self._ceiling_prices = self._ceiling_prices * np.float32(COOLING)
