"""The distances of all pairs of many trees."""

import os
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from treeops.edit.naming import spelled_alike
from treeops.errors import TreeopsError, counted, warn
from treeops.metrics.comparison import Comparison, check_normalizable
from treeops.metrics.matrix import DistanceMatrix
from treeops.metrics.selection import Selection, selections
from treeops.metrics.table import metric_named
from treeops.runtime import running
from treeops.runtime.effects import took_effect
from treeops.runtime.files import PathLike
from treeops.samples.checkpoint import Checkpoint
from treeops.samples.overlaps import all_rf, shared_leaves
from treeops.tree import Tree
from treeops.tree.arrays import Floats, Ints, Mask
from treeops.tree.checks import check_tree
from treeops.tree.clades import inner_branches
from treeops.tree.matching import check_same_names
from treeops.tree.names import repeated, row_names_of
from treeops.tree.supports import Threshold

_BYTES_A_PAIR = 64  # room for eight arrays of floats: bounds, counts and their copies


def _labels(trees: Sequence[Tree], names: Iterable[object] | None) -> list[str]:
    tree_names = [tree.name or "" for tree in trees]
    is_named = names is None and all(tree_names) and not repeated(tree_names)
    return tree_names if is_named else row_names_of(names, len(tree_names))


def matrix(
    trees: Iterable[Tree],
    metric: str = "idist",
    *,
    reference: Tree | Iterable[Tree] | None = None,
    names: Iterable[object] | None = None,
    rooted: bool | None = None,
    common: bool = False,
    resolve: bool = False,
    soft: bool = False,
    min_support: Threshold | None = None,
    normalize: bool = False,
    effort: float = 1,
    time_limit: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    client: object = None,
    checkpoint: PathLike | Checkpoint | None = None,
    progress: running.Progress | None = None,
    loose_names: bool = False,
) -> DistanceMatrix:
    """The distances of all pairs of trees.

    Each value is what `idist` or the other metric gives for that pair, on any number of threads
    or machines.

    Args:
        trees: the trees.
        metric: "idist", or the name of another distance, such as "rf" or "weighted-rf".
        reference: give a row for each of these against `trees`, in place of all pairs.
        names: labels for the trees; by default their own names, or their numbers from 0.
        rooted: by default, True unless any tree is unrooted.
        common: compare each pair on the leaves that it shares. With too few to differ (under 3,
            or under 4 if unrooted) it gets NaN.
        resolve: as for `idist`.
        soft: as for `idist`.
        min_support: as for `idist`.
        normalize: divide each value by the metric's divisor for that pair.
        effort: as for `idist`.
        time_limit: idist first bounds every pair quickly, and then tightens the bounds. That
            second pass ends after so many seconds from the start, or at Ctrl-C.
        seed: as for `idist`.
        jobs: threads, or for a long search processes; by default one for each core.
        client: a dask.distributed Client, or a scheduler's address, to run the blocks on.
        checkpoint: a folder that keeps what is known, so that a stopped run resumes.
        progress: is called with a line of text on the state.
        loose_names: as for `idist`.

    Returns:
        A `DistanceMatrix`.

    Raises:
        TreeopsError: if the trees cannot be compared, or the matrix would not fit in memory.

    >>> trees = map(Tree.from_newick, ["((a,b),c);", "((a,c),b);"])
    >>> matrix(trees, "rf").values.tolist()
    [[0, 2], [2, 0]]
    """
    chosen, watch = metric_named(metric), running.Watch(time_limit, progress)
    running.check_effort(effort)
    running.check_seed(seed)
    if normalize:
        check_normalizable(chosen)
    if jobs is not None and jobs < 1:
        raise TreeopsError(f"the number of jobs must be 1 or more, not {jobs}")
    trees = [check_tree(tree, f"tree {place}") for place, tree in enumerate(trees)]
    given = [reference] if isinstance(reference, Tree) else reference or ()
    references = [check_tree(tree, "the reference") for tree in given]
    if not trees or (reference is not None and not references):
        raise TreeopsError("a matrix needs at least one tree")
    if loose_names:
        spellings = set[str]()
        trees, references = ([*spelled_alike(side, spellings)] for side in (trees, references))
    count, labels = len(trees), _labels(trees, names)
    running.check_memory(
        _BYTES_A_PAIR * count * len(references or trees),
        f"a matrix of {count:,} trees",
        "thin them, or compare them with a reference",
    )
    owners = [f"tree {label}" for label in labels] + ["the reference"] * len(references)
    whole = selections(trees + references, owners)
    is_complete = _check_leaves(whole, owners, common)
    how = Comparison(rooted, common, resolve, soft, min_support).settled(trees + references, chosen)
    columns = [*map(how.applied_to, whole[:count])]
    rows = [*map(how.applied_to, whole[count:])] or columns
    shared = np.broadcast_to(len(whole[0].taxa), (len(rows), count))
    shared = shared if is_complete else shared_leaves(rows, columns)
    row_labels = _labels(references, None) if references else labels
    is_wanted: Mask = np.broadcast_to(True, shared.shape)
    if not is_complete:
        is_wanted = _enough_shared(shared, rows, columns, bool(how.rooted))
        _note_empty(is_wanted, row_labels, labels, bool(how.rooted))

    if metric == "idist" and not (how.resolve or how.soft):
        _check_binary(columns, rows, is_wanted.T, owners, bool(how.rooted))
        if references:
            _check_binary(rows, columns, is_wanted, owners[count:], bool(how.rooted))

    is_done = True
    if metric == "rf" and is_complete and client is None:
        upper: np.ndarray = all_rf(rows, columns, bool(how.rooted), normalize)  # whole or not
        lower = upper
    else:
        from treeops.samples.blocks import Filling
        from treeops.samples.measures import LOWER, UPPER, Measure, Side

        across = Side(columns, owners[:count])
        down = Side(rows, owners[count:]) if references else across
        filling = Filling(
            Measure(chosen, how, float(effort), seed, normalize), down, across, is_wanted
        )
        kept = Checkpoint(checkpoint) if isinstance(checkpoint, str | os.PathLike) else checkpoint
        if kept is not None:
            kept.open()
        is_done = filling.run(watch, jobs or running.cpu_count(), client, kept)
        if is_done and kept is not None and kept is not checkpoint:  # else its owner clears it
            kept.clear()
        divisor = inner_branches(shared, bool(how.rooted)) if normalize and chosen.searches else 1
        is_whole = chosen.is_count and not normalize
        upper = _finished(filling.values(UPPER) / divisor, is_wanted, is_whole)
        lower = upper
        if chosen.searches:
            lower = _finished(filling.values(LOWER) / divisor, is_wanted, is_whole)
    halves = 1 if references else 2
    return DistanceMatrix(
        upper,
        lower,
        row_labels,
        labels,
        metric,
        bool(how.rooted),
        pairs=(upper.size - count * (not references)) // halves,
        inexact=0 if lower is upper else int((lower < upper).sum()) // halves,
        leaves=shared,
        stopped=not is_done,
    )


def _finished(values: Floats, is_wanted: Mask, is_whole: bool) -> Floats:
    values[~is_wanted] = np.nan
    return values.astype(np.int64) if is_whole and is_wanted.all() else values


def _check_leaves(whole: Sequence[Selection], owners: Sequence[str], common: bool) -> bool:
    """Returns whether all trees have the same."""
    taxa = whole[0].taxa.tobytes()
    other = next((place for place, s in enumerate(whole) if s.taxa.tobytes() != taxa), None)
    if other is not None and not common:
        one, two = set(whole[0].leaf_names), set(whole[other].leaf_names)
        check_same_names(
            one, two, (owners[0], owners[other]), "--common prunes each pair", in_a_set=True
        )
    took_effect("common", other is not None)
    return other is None


def _check_binary(
    whole: Sequence[Selection],
    partners: Sequence[Selection],
    is_wanted: Mask,
    owners: Sequence[str],
    rooted: bool,
) -> None:
    """Refuse a polytomy, unless it is pruned away for each of its tree's partners."""
    from treeops.metrics.canonical import canonical_tree
    from treeops.metrics.idist.pairs import check_comparable

    for selection, wanted, owner in zip(whole, is_wanted, owners):
        if not canonical_tree(selection, rooted).is_binary:
            for partner in compress(partners, wanted):
                is_itself = partner is selection and len(partners) > 1
                if not (is_itself or canonical_tree(selection.on(partner.taxa), rooted).is_binary):
                    check_comparable(selection.on(partner.taxa).applied(rooted), owner, rooted)


def _enough_shared(
    shared: Ints, rows: Sequence[Selection], columns: Sequence[Selection], rooted: bool
) -> Mask:
    """False where pruning leaves too few for two trees to differ; a 0 there would mislead."""
    down, across = (
        np.array([len(selection.taxa) for selection in side]) for side in (rows, columns)
    )
    is_wanted = shared >= 4 - rooted
    i, j = np.nonzero(~is_wanted)
    is_wanted[i, j] = (shared[i, j] == down[i]) & (shared[i, j] == across[j])
    return is_wanted


def _note_empty(is_wanted: Mask, rows: list[str], columns: list[str], rooted: bool) -> None:
    if not is_wanted.all():
        i, j = np.unravel_index(is_wanted.argmin(), is_wanted.shape)
        empty = int((~is_wanted).sum()) // (2 if rows is columns else 1)
        warn(
            f"{counted(empty, 'pair')} with under {4 - rooted} shared leaves got no value, such "
            f"as the trees {rows[i]} and {columns[j]}"
        )
