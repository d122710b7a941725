"""Several trees side by side: how each fits the data, and any known classes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass

import numpy as np

from treeops.errors import TreeopsError, warn
from treeops.metrics.classes import Labels, classes_of, purity_of
from treeops.metrics.correlation import correlation
from treeops.metrics.partitions import agreement
from treeops.metrics.revenue import Score, rows_of_leaves
from treeops.query.cutting import labels_by_count, note_lopsided
from treeops.runtime.hints import LeafValues, PassedOn
from treeops.search.clustering import score_on
from treeops.similarity.choice import Similarity
from treeops.similarity.features import centred, paired_squared_distances, random_pairs
from treeops.similarity.inputs import Data, data_of
from treeops.similarity.neighbours import listed_pairs
from treeops.similarity.weights import is_sparse, row_ranges
from treeops.tree import Tree, arrays
from treeops.tree.arrays import Floats, Ints
from treeops.tree.checks import check_tree

_MOST_EXACT_ROWS = 5000  # all their pairs take about a second


@dataclass(frozen=True)
class Evaluation(Score):
    """A tree's `Score`, and how it fits the data's distances and classes.

    Attributes:
        cophenetic: Pearson's correlation of the distances between leaves with those between rows.
            None if the tree lacks lengths, or all of either are equal.
        purity: dendrogram purity. This and the rest are None without labels.
        adjusted_rand: the adjusted Rand index between the cut and the classes.
        clusters: how many the cut has.

    >>> (found,) = evaluate(Tree.from_newick("((0:1,1:1):8,2:9);"), [[0], [1], [10]])
    >>> round(found.cophenetic, 2), found.purity
    (0.99, None)
    """

    cophenetic: float | None
    purity: float | None = None
    adjusted_rand: float | None = None
    clusters: int | None = None


def _pairs(data: Data, is_cosine: bool, exact: bool) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Batches of pairs of rows with their distances, on any scale. Similarities are negated."""
    from scipy.spatial.distance import cdist

    n, values = len(data.names), data.values
    if data.kind == "features":
        values = values / np.abs(values).max(axis=1)[:, None] if is_cosine else centred(values)[0]
        values = values / np.linalg.norm(values, axis=1)[:, None] if is_cosine else values
        unit = 1.0
    else:
        unit = (float(values.max()) or 1.0) * (1 if data.kind == "distance" else -1)
    power = 1 if is_cosine else 0.5  # of the squared distance; on a sphere that is 2 − 2·cosine
    if data.kind == "distance" and is_sparse(values):
        one, other, distances = listed_pairs(values)
        yield one, other, distances / unit
    elif n > _MOST_EXACT_ROWS and not exact:
        warn(
            "the cophenetic correlation is an estimate from 4 million random pairs",
            "--exact (exact=) takes all",
        )
        one, other = random_pairs(n)
        if data.kind == "features":
            yield one, other, paired_squared_distances(values, one, other) ** power
        else:
            yield one, other, values[one, other] / unit
    else:
        for part in row_ranges(n, n):
            if data.kind == "features":
                block = cdist(values[part], values[part.start :], "sqeuclidean") ** power
            else:
                block = values[part, part.start :] / unit
                block = block.toarray() if is_sparse(block) else block
            one, other = np.triu_indices(len(block), 1, block.shape[1])
            yield part.start + one, part.start + other, block[one, other]


def _cophenetic(tree: Tree, data: Data, is_cosine: bool, exact: bool) -> float | None:
    if np.isnan(tree.lengths[1:]).any():
        return None
    place, forks = np.argsort(rows_of_leaves(tree, data.names)), arrays.forks_between(tree.parents)
    depths = tree.depths / (np.abs(tree.depths).max() or 1)
    of_row = depths[list(tree.leaves)][place]

    def in_tree(one: Ints, other: Ints) -> Floats:
        meeting = arrays.common_ancestors(forks, place[one], place[other])
        return of_row[one] + of_row[other] - 2 * depths[meeting]

    pairs = _pairs(data, is_cosine, exact)
    return correlation(np.stack([in_tree(one, other), apart]) for one, other, apart in pairs)


def _against(
    tree: Tree, labels: Mapping[object, object], count: int | None, min_size: int | str | None
) -> dict[str, PassedOn]:
    classes = classes_of(tree, labels, None)
    clusters = labels_by_count(tree, int(classes.max()) + 1 if count is None else count, min_size)
    if min_size is None:
        note_lopsided(clusters)
    return {
        "purity": purity_of(tree, classes),
        "adjusted_rand": agreement(classes, clusters),
        "clusters": int(clusters.max()),
    }


def _by_name(labels: LeafValues, data: Data) -> Mapping[object, object]:
    if hasattr(labels, "items"):
        known = set(data.names)
        return {
            name: column
            for name, column in labels.items()
            if not data.left_out or str(name) in known
        }
    kept = [label for row, label in enumerate(labels) if row not in data.left_out]
    if len(kept) != len(data.names):
        raise TreeopsError(f"there are {len(kept):,} labels for {len(data.names):,} rows")
    return dict(zip(data.names, kept))


def evaluate(
    trees: Tree | Iterable[Tree],
    data: object,
    names: Iterable[object] | None = None,
    *,
    labels: object = None,
    count: int | None = None,
    min_size: int | str | None = None,
    kind: str | None = None,
    similarity: str = "gaussian",
    sigma: float | None = None,
    neighbors: int | None = None,
    standardize: bool = False,
    missing: str | None = None,
    exact: bool = False,
) -> list[Evaluation]:
    """Score trees on the same data: revenue, cophenetic correlation, and agreement with classes.

    The cophenetic correlation takes features by their Euclidean distance, or by 1 − cosine for that
    similarity; similarities by their negatives; and of distances to neighbours, the listed pairs.

    Args:
        trees: one or several, whose leaves are matched to the rows by name.
        data, names, kind, similarity, sigma, neighbors, standardize, missing: as for `cluster`.
        labels: maps leaf names to classes, or lists one for each row; by default those that
            `read_table` found.
        count, min_size: the cut that is held against the labels, as for `cut`; by default into as
            many clusters as there are classes.
        exact: take all pairs. Otherwise a sample gives the cophenetic correlation past 5,000
            rows, and the Gaussian's revenue past 25,000.

    Returns:
        An `Evaluation` for each tree.

    Raises:
        TreeopsError: if the data is faulty, or its rows are not a tree's leaves.

    >>> tree = Tree.from_newick("((0:1,1:1):8,(2:1,3:1):8);")
    >>> (found,) = evaluate(tree, [[0], [1], [10], [11]], labels="xxyy")
    >>> round(found.cophenetic, 3), found.adjusted_rand
    (0.991, 1.0)
    """
    if labels is None and hasattr(data, "_fields"):
        labels = getattr(data, "labels", None)
    if labels is None and (count is not None or min_size is not None):
        raise TreeopsError("a cut is scored against classes", "give --classes (labels=)")
    checked = data_of(data, names, kind, standardize, missing)
    weights = Similarity(similarity, sigma, neighbors).of(checked)
    labels = None if labels is None else _by_name(labels, checked)
    return [
        Evaluation(
            **asdict(score_on(tree, weights, exact)),
            cophenetic=_cophenetic(tree, checked, similarity == "cosine", exact),
            **({} if labels is None else _against(tree, labels, count, min_size)),
        )
        for tree in map(check_tree, trees if isinstance(trees, Iterable) else [trees])
    ]


def class_fit(tree: Tree, labels: Labels, names: Iterable[object] | None) -> dict[str, float]:
    """The purity, and how well a cut into as many clusters as there are classes finds those."""
    classes = classes_of(tree, labels, names)
    count = int(classes.max()) + 1
    return {
        "purity": purity_of(tree, classes),
        "clusters": count,
        "adjusted_rand": agreement(classes, labels_by_count(tree, count)),
        "adjusted_rand_auto": agreement(classes, labels_by_count(tree, count, "auto")),
    }
