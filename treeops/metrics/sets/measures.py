"""A metric as the matrix needs it: a compact form of each tree, and blocks of pairs."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import TYPE_CHECKING, Any

import numpy as np

from treeops.arrays import Floats
from treeops.metrics import classic
from treeops.metrics import comparison as pairing
from treeops.runtime.running import Watch
from treeops.tree import Tree, check_binary

if TYPE_CHECKING:
    from treeops.metrics.idist.solver import Solver


@dataclass(frozen=True)
class Measure:
    """`pair_by_pair` is for trees that must be pruned or resolved anew for each partner."""

    metric: str
    rooted: bool
    effort: float
    seed: int
    common: bool
    resolve: bool
    pair_by_pair: bool

    def form(self, tree: Tree, owner: str) -> tuple[Any, bytes]:
        """What the metric needs of a tree, and a digest that equal forms share."""
        if self.metric == "idist" and not self.resolve:
            check_binary(tree, pairing.RESOLVE_HINT, owner, self.rooted)
        form: Any = tree
        if self.pair_by_pair or self.metric in ("triplet", "cophenetic"):
            content = repr((tree.parents.tolist(), [node[:2] for node in tree.nodes]))
        elif self.metric == "idist":
            from treeops.metrics.idist.comparing import canonical_merges

            form = canonical_merges(tree, self.rooted, pairing.moving_names(tree, self.rooted))
            content = form.tobytes().hex()
        elif self.metric == "rf":
            form = classic.informative_keys(tree, self.rooted)
            content = repr(sorted(form))
        else:
            form = classic.lengths_by_clade(tree, self.rooted)
            content = repr(sorted(form.items()))
        return form, blake2b(content.encode(), digest_size=24).digest()

    def solver(self, watch: Watch) -> "Solver | None":
        if self.metric != "idist":
            return None
        from treeops.metrics.idist.solver import Solver

        return Solver(self.effort, self.seed, watch)

    def _pair(self, one: Any, other: Any, solver: "Solver | None") -> tuple[float, float]:
        if solver is not None:
            if isinstance(one, Tree):
                from treeops.metrics.idist.comparing import prepare

                *_, one, other = prepare(one, other, self.rooted, self.common, self.resolve)
            found = solver.solve(one, other)
            return found.lower, found.upper
        if isinstance(one, Tree):
            value = classic.CLASSIC[self.metric](one, other, self.rooted, common=self.common)
        else:
            value = classic.length_difference(one, other)
        return value, value

    def block(
        self,
        rows: Sequence[Any],
        columns: Sequence[Any] | None,
        solver: "Solver | None",
        watch: Watch,
    ) -> Floats:
        """The lower and the upper bounds of rows against columns, or against themselves."""
        others = rows if columns is None else columns
        if isinstance(rows[0], frozenset):
            return np.stack([_set_differences(rows, others)] * 2)
        found = np.full((2, len(rows), len(others)), float(self.metric == "cophenetic"))
        for i, one in enumerate(rows):
            for j in range(i + 1 if columns is None else 0, len(others)):
                if watch.halt[0]:
                    return found
                found[:, i, j] = self._pair(one, others[j], solver)
                if columns is None:
                    found[:, j, i] = found[:, i, j]
        return found


def _set_differences(rows: Sequence[frozenset[int]], columns: Sequence[frozenset[int]]) -> Floats:
    from scipy.sparse import csr_array

    number: dict[int, int] = {}
    sets = [*rows, *columns]
    members = [number.setdefault(key, len(number)) for keys in sets for key in keys]
    sizes = np.array([len(keys) for keys in sets])
    holds = csr_array(
        (np.ones(len(members)), members, np.append(0, sizes.cumsum())), (len(sets), len(number) + 1)
    )
    shared = (holds[: len(rows)] @ holds[len(rows) :].T).toarray()
    return sizes[: len(rows), None] + sizes[len(rows) :] - 2 * shared
