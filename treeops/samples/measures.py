"""A metric as the matrix needs it: telling equal trees, and working on a block of pairs."""

import time
from collections.abc import Sequence
from hashlib import blake2b
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treeops.errors import errors_at
from treeops.metrics.canonical import canonical_tree
from treeops.metrics.comparison import Comparison, Pair, value_of
from treeops.metrics.forests.pairs import answer_of
from treeops.metrics.idist.quick import quick_block
from treeops.metrics.idist.quick_soft import soft_block
from treeops.metrics.idist.rewrites import rewrite_table
from treeops.metrics.packed import packed
from treeops.metrics.selection import Selection
from treeops.metrics.table import Metric
from treeops.runtime.running import Watch
from treeops.tree.arrays import Floats, Ints, Mask

if TYPE_CHECKING:
    from treeops.metrics.idist.solver import Solver

LOWER, UPPER, IS_OPEN = range(3)  # what is known of a block; an open pair awaits the full search
# In the plane IS_OPEN: what a pair awaits. Soft ones get a longer annealing first, all of them
# before any gets the full search, as it gains the most for its time.
_AWAITS_SEARCH, _AWAITS_ANNEALING = 1, 2
_SLICE_SECONDS = 5  # a block is handed back and saved after this, so that little is ever lost


class Side(NamedTuple):
    selections: Sequence[Selection]
    owners: Sequence[str]


class Block(NamedTuple):
    """`name` is a digest of all that decides the block's values."""

    name: str
    row: int
    column: int
    rows: Side
    columns: Side
    is_wanted: Mask  # for each pair


class Measure(NamedTuple):
    metric: Metric
    how: Comparison
    effort: float
    seed: int
    normalize: bool

    def digest(self, selection: Selection) -> bytes:
        """Trees that share it have the same values with any partner."""
        rooted = bool(self.how.rooted)
        parts: list[np.ndarray] = [selection.taxa]
        if self.metric.needs_lengths:
            parts += selection.for_kernels()
        else:
            forms = (selection, selection.as_given) if self.how.soft else (selection,)
            parts += [canonical_tree(form, rooted).parent for form in forms]
        return blake2b(b"|".join(part.tobytes() for part in parts), digest_size=24).digest()

    def solver(self, watch: Watch) -> "Solver | None":
        """It remembers the regions that it has solved, so blocks share one."""
        if not self.metric.searches:
            return None
        from treeops.metrics.idist.solver import Solver

        return Solver(self.effort, self.seed, watch)

    def begin(self, block: Block, watch: Watch) -> Floats:
        """The values of a block; for idist, quick bounds."""
        pairs, module = np.argwhere(block.is_wanted).copy(), self.metric.module
        known = np.zeros((3, *block.is_wanted.shape))
        if self.metric.moves_subtrees:
            for i, j in pairs.tolist():
                if not watch.halt[0]:
                    lower, upper = self._bounds(self._pair(block, i, j), 0, watch)
                    known[:, i, j] = lower, upper, lower < upper
        elif self.metric.searches and self.how.soft:
            bounds = self._soft_bounds(block, pairs, False, watch)
            known[:, block.is_wanted] = *bounds, _AWAITS_ANNEALING * (bounds[0] < bounds[1])
        elif self.metric.searches:
            given = packed(block.rows.selections), packed(block.columns.selections), pairs
            known[:, block.is_wanted] = quick_block(
                *given, bool(self.how.rooted), rewrite_table(), watch.halt
            )
        elif hasattr(module, "block"):
            given = packed(block.rows.selections), packed(block.columns.selections), pairs
            known[:IS_OPEN, block.is_wanted] = module.block(*given, self.how.rooted, self.normalize)
        else:
            for i, j in pairs.tolist():
                if not watch.halt[0]:
                    known[:IS_OPEN, i, j] = self._value(block, i, j)
        return known

    def _bounds(self, pair: Pair, effort: float, watch: Watch) -> tuple[int, int]:
        return answer_of(pair, self.metric.name, effort, watch)[:2]

    def _soft_bounds(self, block: Block, pairs: Ints, is_long: bool, watch: Watch) -> Ints:
        given = packed(block.rows.selections), packed(block.columns.selections), pairs
        return soft_block(*given, bool(self.how.rooted), is_long, rewrite_table(), watch.halt)

    def _pair(self, block: Block, i: int, j: int) -> Pair:
        one, other = block.rows.selections[i], block.columns.selections[j]
        if not np.array_equal(one.taxa, other.taxa):
            one, other = one.on(other.taxa), other.on(one.taxa)
        return Pair(one, other, self.how, ([], []))

    def _value(self, block: Block, i: int, j: int) -> float:
        owners = block.rows.owners[i], block.columns.owners[j]
        with errors_at(f"comparing {owners[0]} with {owners[1]}"):
            return value_of(self._pair(block, i, j), self.metric, self.normalize, owners)

    def tighten(self, block: Block, known: Floats, solver: "Solver") -> Floats:
        """Search open pairs to the end, for a while."""
        from treeops.metrics.idist.pairs import answer_for

        known, watch, started = known.copy(), solver.watch, time.monotonic()
        if (is_due := known[IS_OPEN] == _AWAITS_ANNEALING).any():
            upper = self._soft_bounds(block, np.argwhere(is_due).copy(), True, watch)[1]
            if not watch.halt[0]:
                known[UPPER, is_due] = np.minimum(known[UPPER, is_due], upper)
                known[IS_OPEN] = _AWAITS_SEARCH * (known[LOWER] < known[UPPER])
            return known
        for i, j in np.argwhere(known[IS_OPEN]).tolist():
            if watch.halt[0] or time.monotonic() > started + _SLICE_SECONDS:
                break
            if self.metric.moves_subtrees:
                lower, upper = self._bounds(self._pair(block, i, j), self.effort, watch)
            else:
                lower, upper, *_ = answer_for(self._pair(block, i, j), solver)
            if is_open := bool(watch.halt[0]):
                lower, upper = max(lower, known[LOWER, i, j]), min(upper, known[UPPER, i, j])
            known[:, i, j] = lower, upper, is_open
        return known
