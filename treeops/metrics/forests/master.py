"""The linear program over the blocks that are known so far, in HiGHS.

A column is a block. A row is a fork of either tree, which at most one chosen block may span; or a
branch of the first tree that the search has ruled in or out.
"""

import highspy
import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from treeops.metrics.forests.descent import spans_of
from treeops.metrics.forests.pairing import Pairing
from treeops.runtime.running import Watch
from treeops.tree.arrays import Floats, Ints

_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1  # after new columns, and after new bounds


def _solver() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)  # the same answer on any machine
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    return highs


def _add_rows(highs: highspy.Highs, count: int) -> None:
    none = np.zeros(0, np.int32)
    highs.addRows(count, np.full(count, -np.inf), np.ones(count), 0, none, none, np.zeros(0))


def _add_columns(highs: highspy.Highs, worth: np.ndarray, matrix: csc_array, most: float) -> None:
    count = len(worth)
    bounds = np.zeros(count), np.full(count, most)
    highs.addCols(
        count, worth, *bounds, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )


class Master:
    def __init__(self, pairing: Pairing, watch: Watch) -> None:
        self._parents, self._watch = pairing.parents, watch
        self._nodes = nodes = pairing.parents.shape[1]
        self._forks = slice(nodes // 2, nodes - 1)
        self._fork_rows = nodes - 2
        self._highs = _solver()
        self._highs.setOptionValue("presolve", "off")  # it would lose the basis
        _add_rows(self._highs, self._fork_rows)
        self._known: set[bytes] = set()
        self._blocks: list[Ints] = []  # of each column; one of a slack is empty
        self._spanned = csc_array((self._fork_rows, 0))  # forks by columns
        self._branches = csc_array((nodes, 0))  # those of the first tree, by columns
        self._branch_rows: list[int] = []  # the branch of each row after the forks'

    def add(self, starts: Ints, leaves: Ints) -> int:
        """Add those of these blocks that are new. Returns their count."""
        blocks = {
            (block := np.sort(part)).tobytes(): block for part in np.split(leaves, starts[1:-1])
        }
        new = [block for key, block in blocks.items() if key not in self._known and len(block)]
        if not new:
            return 0
        self._known |= blocks.keys()
        self._blocks += new
        starts, leaves = _flat(new)
        first, second = (self._span_matrix(parent, starts, leaves) for parent in self._parents)
        branches = first.copy()  # all but the top have their branch spanned
        branches.data[branches.indptr[1:] - 1] = 0
        branches.eliminate_zeros()
        spanned = _stacked(first[self._forks], second[self._forks])
        self._spanned = hstack([self._spanned, spanned], "csc")
        self._branches = hstack([self._branches, branches], "csc")
        rows = _stacked(spanned, branches[self._branch_rows]) if self._branch_rows else spanned
        _add_columns(self._highs, np.diff(starts) - 1.0, rows, np.inf)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        return len(new)

    def _span_matrix(self, parent: Ints, starts: Ints, leaves: Ints) -> csc_array:
        stops, nodes = spans_of(parent, starts, leaves)
        matrix = csc_array((np.ones(len(nodes)), nodes, stops), (self._nodes, len(starts) - 1))
        matrix.sort_indices()
        return matrix

    def rule(self, rulings: dict[int, bool]) -> None:
        """Say which branches must be spanned, and which must not. All others are free."""
        for branch in rulings.keys() - set(self._branch_rows):
            columns = self._branches[[branch]].nonzero()[1]
            self._highs.addRow(-np.inf, np.inf, len(columns), columns, np.ones(len(columns)))
            # A dear slack meets the row until a block does.
            new_row = np.array([self._fork_rows + len(self._branch_rows)])
            self._highs.addCol(-self._nodes, 0, np.inf, 1, new_row, np.ones(1))
            self._branch_rows.append(branch)
            self._blocks.append(np.zeros(0, np.int64))
            self._spanned.resize(self._fork_rows, len(self._blocks))
            self._branches.resize(self._nodes, len(self._blocks))
        limits = {None: (-np.inf, np.inf), True: (1, np.inf), False: (-np.inf, 0)}
        for row, branch in enumerate(self._branch_rows, self._fork_rows):
            self._highs.changeRowBounds(row, *limits[rulings.get(branch)])
        self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)

    def solve(self) -> bool:
        """Returns whether it was solved in time. It sets the `value`, each column's share, and
        the duals: `prices` of the second tree's nodes, and `branch_prices` of the first's."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(0, self._watch.seconds_left))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution = highs.getSolution()
        duals, self._shares = np.array(solution.row_dual), np.array(solution.col_value)
        self._gains = np.array(solution.col_dual)
        self.value = highs.getInfo().objective_function_value
        self.prices, self.branch_prices = np.zeros((2, self._nodes))
        self.prices[self._forks] = duals[self._fork_rows // 2 : self._fork_rows].clip(0)
        self.branch_prices[self._branch_rows] = duals[self._fork_rows :]
        return True

    def branch_shares(self) -> Floats:
        return self._branches[:, : len(self._shares)] @ self._shares

    def likeliest_blocks(self) -> tuple[Ints, Ints]:
        """Those of the last solution, by falling share."""
        order = np.argsort(-self._shares, kind="stable")[: np.count_nonzero(self._shares > 0)]
        return _flat([self._blocks[column] for column in order if len(self._blocks[column])])

    def best_whole_blocks(self, slack: float, most_nodes: int) -> tuple[Ints, Ints]:
        """The forest that an integer program finds among the blocks that lose under `slack`."""
        sizes = np.array([len(block) for block in self._blocks[: len(self._gains)]])
        columns = np.flatnonzero((self._gains >= -slack) & (sizes > 0))
        highs = _solver()
        _add_rows(highs, self._fork_rows)
        _add_columns(highs, sizes[columns] - 1.0, self._spanned[:, columns], 1)
        highs.changeColsIntegrality(
            len(columns), np.arange(len(columns)), np.ones(len(columns), np.uint8)
        )
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_max_nodes", most_nodes)
        highs.setOptionValue("time_limit", max(0.0, self._watch.seconds_left))
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(self._watch.expired()))
        highs.run()
        is_chosen = np.array(highs.getSolution().col_value) > 0.5
        return _flat([self._blocks[column] for column in columns[is_chosen]])


def _stacked(upper: csc_array, lower: csc_array) -> csc_array:
    return vstack([upper, lower], "csc")


def _flat(blocks: list[Ints]) -> tuple[Ints, Ints]:
    starts = np.cumsum([0, *map(len, blocks)])
    return starts, np.concatenate([np.zeros(0, np.int64), *blocks])
