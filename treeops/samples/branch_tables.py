"""The support of a reference's branches, as tables."""

import shlex
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from treeops.errors import inform
from treeops.io.tables.cells import write_rows
from treeops.runtime.files import PathLike
from treeops.samples.concordance import MOST_NAMED, Concordance, factors_of
from treeops.tree import Tree
from treeops.tree.arrays import Ints

_COUNT_TITLES = (
    "ID gCF gCF_N gDF1 gDF1_N gDF2 gDF2_N gDFP gDFP_N gN Label Length alternative_wins leaves "
    "uninformative"
)
_SHARE_TITLES = "support decisive interchange_1 interchange_2 around leaves"


def _leaves_cell(branch: Concordance, reference: Tree) -> str:
    size = int(reference.leaf_counts[branch.node])
    if len(branch.leaves) in (size, reference.n_leaves - size):
        return shlex.join(branch.leaves)
    inform(f"a branch with over {MOST_NAMED} leaves names only the first and the last of them")
    return f"{shlex.join(branch.leaves)} (and those between)"


def write_counts(branches: Sequence[list[Concordance]], reference: Tree, path: PathLike) -> None:
    """IQ-TREE's table of concordance factors."""

    def rows() -> Iterator[list[object]]:
        for branch, *other_halves in branches:
            node = reference[branch.node]
            more = (reference[half.node].length or 0 for half in other_halves)
            yield [
                branch.node,
                *factors_of(branch).values(),
                node.name or node.support_label or node.support,
                None if node.length is None else sum(more, node.length),
                branch.alternative_wins,
                _leaves_cell(branch, reference),
                branch.uninformative[0],
            ]

    write_rows(rows(), path, header=_COUNT_TITLES.split())


def write_verdicts(
    branches: Sequence[list[Concordance]], votes: Iterable[tuple[str | None, Ints]], path: PathLike
) -> None:
    """A row for each tree, and a column for each branch under its ID."""
    words = ["lacks", "agrees", "uninformative"]
    rows = (
        [index, name, *np.select([decisive == 0, agrees > 0, weak > 0], words, "conflicts")]
        for index, (name, (decisive, agrees, *_, weak)) in enumerate(votes)
    )
    write_rows(rows, path, header=["index", "name", *(str(nodes[0].node) for nodes in branches)])


def write_shares(branches: Sequence[list[Concordance]], reference: Tree, path: PathLike) -> None:
    rows = (
        [
            branch.support,
            branch.decisive,
            *(branch.interchanges or (None, None)),
            shlex.join(branch.around or ()),
            _leaves_cell(branch, reference),
        ]
        for branch, *_ in branches
    )
    write_rows(rows, path, header=_SHARE_TITLES.split())
