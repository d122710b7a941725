"""The Robinson–Foulds distance."""

from collections.abc import Sequence

import numpy as np

from treeops.arrays import Floats
from treeops.clades import clades_of, informative_sizes
from treeops.metrics.comparison import Comparison, pair_up
from treeops.tree import Tree

Form = tuple[int, ...]  # the keys of the clades that some tree lacks, sorted


def rf(first: Tree, second: Tree, rooted: bool | None = None, *, common: bool = False) -> int:
    """Robinson–Foulds: the clusters (unrooted, the splits) that only one tree has, not halved.

    >>> rf(Tree.from_newick("((a,b),c);"), Tree.from_newick("((a,c),b);"))
    2
    """
    return pair_up(first, second, Comparison(rooted, common)).value("rf")


def form(tree: Tree, rooted: bool) -> Form:
    wanted = informative_sizes(tree.n_leaves, rooted)
    return tuple(sorted({key for key, size in zip(*clades_of(tree, rooted)) if size in wanted}))


def value(one: Form, other: Form) -> int:
    return len({*one} ^ {*other})


def block(rows: Sequence[Form], columns: Sequence[Form]) -> Floats:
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
