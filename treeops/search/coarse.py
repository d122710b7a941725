"""A hierarchy of many rows from its top: cells of like rows, regrafted as if they were leaves.

Nearly all revenue is decided near the root. What a row costs in a cell is linear in its features,
so one matrix product sends every row to its best cell.
"""

from collections.abc import Callable

import numpy as np

from treeops.runtime.running import Watch
from treeops.search.regrafting import Regrafting
from treeops.search.starts import linkage_on
from treeops.search.summed import split_down
from treeops.similarity.features import Embedding
from treeops.similarity.weights import row_ranges
from treeops.tree import arrays
from treeops.tree.arrays import Floats, Ints

_CELLS = 600  # few enough that their tree is regrafted anew in each round
_SAMPLE = 50_000  # rows that shape the cells, about 80 for each; the rest join them at the end


class _Cells:
    """Cells of rows and a tree on them."""

    def __init__(self, embedding: Embedding, cell_of_row: Ints) -> None:
        from scipy.sparse import csr_array

        features, self.signs = embedding
        self.used, self.cell_of_row, masses = np.unique(
            cell_of_row, return_inverse=True, return_counts=True
        )
        self.masses = masses.astype(np.float64)
        rows = np.arange(len(features))
        self.sums = csr_array((np.ones(len(rows)), (self.cell_of_row, rows))) @ features
        self.w = ((self.sums * self.signs) @ self.sums.T).clip(0)

    def search(self, merges: Ints, seed: int, watch: Watch) -> None:
        search = Regrafting(self.w, merges, seed, self.masses)
        while not watch.expired() and len(search.advance()):
            pass
        self.merges = search.merges()
        n, state = self.masses.sum(), search.state
        inside = (self.w.diagonal() - self.masses).clip(0) / 2
        earned = state.across @ (n - state.mass) + inside @ (n - 2 * self.masses / 3)
        self.revenue = float(earned / ((n - 2) * (state.across.sum() + inside.sum()) or 1))

    def best_cells(self, features: Floats) -> Ints:
        """For each row, the cell where it adds least to the cost."""
        count = len(self.masses)
        sums = np.concatenate([self.sums, np.empty((count - 1, self.sums.shape[1]))])
        masses = np.concatenate([self.masses, np.empty(count - 1)])
        forks = list(enumerate(self.merges.tolist(), count))
        for fork, (left, right) in forks:
            sums[fork], masses[fork] = sums[left] + sums[right], masses[left] + masses[right]
        slope, level = np.zeros_like(sums), np.zeros(len(sums))
        for fork, children in reversed(forks):
            slope[children] = slope[fork] + masses[fork] * sums[children[::-1]]
            level[children] = level[fork] + sums[children[0]] * self.signs @ sums[children[1]]
        # Within its cell a row meets the others at two thirds of the cell's size, on average.
        slope = (slope[:count] + 2 / 3 * self.masses[:, None] * self.sums) * self.signs
        level = level[:count] + self.w.diagonal() / 3
        best = np.empty(len(features), np.int64)
        for part in row_ranges(len(features), count):
            best[part] = (features[part] @ slope.T + level).argmin(axis=1)
        return best


def _first_cells(points: Floats, seed: int) -> Ints:
    n = len(points)
    rows, merges = np.arange(n), np.empty((n - 1, 2), np.int64)
    split_down(points, rows, merges, 0, seed)
    sizes = arrays.merge_sizes(merges).tolist()
    cell = list(range(2 * n - 1))
    for fork, (left, right) in zip(range(2 * n - 2, n - 1, -1), merges[::-1].tolist()):
        if sizes[fork] <= 1.5 * n / _CELLS:
            cell[left] = cell[right] = cell[fork]
    return np.array(cell[:n])


def coarse_merges(
    points: Floats,
    embedding: Embedding,
    rounds: int,
    random: np.random.Generator,
    watch: Watch,
    reached: Callable[[float], None],
) -> Ints:
    """A tree on all rows. `reached` is told each better normalised revenue of the cells' tree."""
    n, seed = len(points), int(random.integers(1 << 60))
    sample = np.sort(random.choice(n, min(n, _SAMPLE), replace=False))
    sampled = Embedding(embedding.features[sample], embedding.signs)
    best = cells = _Cells(sampled, _first_cells(points[sample], seed))
    cells.search(linkage_on(cells.w / np.outer(cells.masses, cells.masses), "average"), seed, watch)
    for turn in range(rounds):
        if watch.expired():
            break
        # All rows moving at once would overshoot.
        moving = random.random(len(sample)) < 0.5
        moved = cells.cell_of_row.copy()
        moved[moving] = cells.best_cells(sampled.features[moving])
        before, cells = cells, _Cells(sampled, moved)
        cells.search(arrays.restricted(before.merges, cells.used), seed + turn, watch)
        if cells.revenue > best.revenue:
            best = cells
            reached(best.revenue)
    cell_of_row = best.best_cells(embedding.features) if n > len(sample) else best.cell_of_row
    cell_of_row[sample] = best.cell_of_row
    rows, merges = np.argsort(cell_of_row, kind="stable"), np.empty((n - 1, 2), np.int64)
    ends = np.append(0, np.bincount(cell_of_row).cumsum()).tolist()
    roots = [
        split_down(points, rows[begin:end], merges, begin - cell, seed)
        for cell, (begin, end) in enumerate(zip(ends, ends[1:]))
    ]
    merges[n - len(roots) :] = np.append(roots, np.arange(2 * n - len(roots), 2 * n - 1))[
        best.merges
    ]
    return merges
