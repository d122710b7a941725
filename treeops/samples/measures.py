"""A metric as the matrix needs it: telling equal trees, and working on a block of pairs."""

import time
from collections.abc import Sequence
from hashlib import blake2b
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treeops.errors import errors_at
from treeops.metrics.canonical import canonical_tree
from treeops.metrics.comparison import Comparison, Pair, value_of
from treeops.metrics.packed import packed
from treeops.metrics.selection import Selection
from treeops.metrics.table import Metric
from treeops.runtime.running import Watch
from treeops.tree.arrays import Floats, Mask

if TYPE_CHECKING:
    from treeops.metrics.idist.solver import Solver

LOWER, UPPER, IS_OPEN = range(3)  # what is known of a block; an open pair awaits the full search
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
        if self.metric.searches and not self.how.soft:
            from treeops.metrics.idist.quick import quick_block
            from treeops.metrics.idist.rewrites import rewrite_table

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
                    known[:, i, j] = self._begin_pair(block, i, j, watch)
        return known

    def _pair(self, block: Block, i: int, j: int) -> Pair:
        one, other = block.rows.selections[i], block.columns.selections[j]
        if not np.array_equal(one.taxa, other.taxa):
            one, other = one.on(other.taxa), other.on(one.taxa)
        return Pair(one, other, self.how, ([], []))

    def _begin_pair(self, block: Block, i: int, j: int, watch: Watch) -> tuple[float, float, bool]:
        pair = self._pair(block, i, j)
        if self.metric.searches:
            from treeops.metrics.idist.pairs import least_of_resolutions
            from treeops.metrics.idist.solver import Solver

            one, other = (canonical_tree(selection, pair.rooted) for selection in pair[:2])
            lower, upper, *_ = least_of_resolutions(one, other, Solver(0, self.seed, watch))
            return lower, upper, lower < upper
        owners = block.rows.owners[i], block.columns.owners[j]
        with errors_at(f"comparing {owners[0]} with {owners[1]}"):
            value = value_of(pair, self.metric, self.normalize, owners)
        return value, value, False

    def tighten(self, block: Block, known: Floats, solver: "Solver") -> Floats:
        """Search open pairs to the end, for a while."""
        known, watch, started = known.copy(), solver.watch, time.monotonic()
        for i, j in np.argwhere(known[IS_OPEN]).tolist():
            if watch.halt[0] or time.monotonic() > started + _SLICE_SECONDS:
                break
            lower, upper, *_ = self.metric.module.answer_for(self._pair(block, i, j), solver)
            if is_open := bool(watch.halt[0]):
                lower, upper = max(lower, known[LOWER, i, j]), min(upper, known[UPPER, i, j])
            known[:, i, j] = lower, upper, is_open
        return known
