"""The distances of all pairs of many trees."""

import threading
from collections.abc import Iterable, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from treeops.arrays import Floats
from treeops.clades import check_same_leaves, compared_as_rooted
from treeops.errors import TreeopsError, counted
from treeops.metrics.comparison import Comparison
from treeops.metrics.matrix import DistanceMatrix
from treeops.metrics.sets.blocks import Block, Checkpoint, run_on_threads, run_on_workers
from treeops.metrics.sets.measures import Measure
from treeops.metrics.table import metric_named
from treeops.names import repeated, row_names_of
from treeops.runtime.files import PathLike
from treeops.runtime.fingerprint import source_digest
from treeops.runtime.running import Progress, check_effort, check_memory, check_seed, cpu_count
from treeops.tree import Tree, has_polytomy, unique_leaf_names


class _Distinct(NamedTuple):
    """The different forms among some trees, and each tree's place among them."""

    forms: list[Any]
    digests: list[bytes]
    of_tree: list[int]


def _distinct(measure: Measure, trees: Sequence[Tree], owners: Sequence[str]) -> _Distinct:
    found = _Distinct([], [], [])
    place: dict[bytes, int] = {}
    for tree, owner in zip(trees, owners):
        form, digest = measure.form(tree, owner)
        if place.setdefault(digest, len(place)) == len(found.forms):
            found.forms.append(form)
            found.digests.append(digest)
        found.of_tree.append(place[digest])
    return found


def _blocks(measure: Measure, rows: _Distinct, columns: _Distinct) -> list[Block]:
    """Enough blocks to share out and to resume from, and few enough to cost nothing."""
    count = len(rows.forms) * len(columns.forms)
    side = 1024 if measure.has_quick_blocks else min(max(2, int(count**0.5) // 16), 128)
    blocks = []
    for i in range(0, len(rows.forms), side):
        for j in range(i if rows is columns else 0, len(columns.forms), side):
            on_diagonal = rows is columns and i == j
            content = (
                source_digest(),
                measure,
                rows.digests[i : i + side],
                columns.digests[j : j + side],
            )
            name = blake2b(repr(content).encode(), digest_size=16).hexdigest()
            others = None if on_diagonal else columns.forms[j : j + side]
            blocks.append(Block(name, i, j, rows.forms[i : i + side], others))
    return blocks


def _labels(trees: Sequence[Tree], names: Iterable[Any] | None) -> list[str]:
    own = [tree.name or "" for tree in trees]
    return (
        own if names is None and all(own) and not repeated(own) else row_names_of(names, len(own))
    )


def matrix(
    trees: Iterable[Tree],
    metric: str = "idist",
    *,
    reference: Tree | Iterable[Tree] | None = None,
    names: Iterable[Any] | None = None,
    rooted: bool | None = None,
    common: bool = False,
    resolve: bool = False,
    effort: float = 1,
    seed: int = 0,
    jobs: int | None = None,
    client: Any = None,
    checkpoint: PathLike | Checkpoint | None = None,
    progress: Progress | None = None,
) -> DistanceMatrix:
    """All pairs of `trees`, or a row for each `reference` tree against them.

    Each value is what `idist` or the other metric gives for that pair, on any number of threads
    or machines. All pairs are compared as unrooted if any tree is unrooted.

    Args:
        metric: "idist", or the name of another distance, such as "rf" or "weighted-rf".
        names: labels for the trees; by default their own names, or their numbers from 0.
        jobs: threads; by default one for each core.
        client: a dask.distributed Client, or a scheduler's address, to run the blocks on.
        checkpoint: a folder that keeps finished blocks, so that a stopped run resumes.
    """
    chosen = metric_named(metric)
    check_effort(effort)
    check_seed(seed)
    trees = list(trees)
    references = [reference] if isinstance(reference, Tree) else list(reference or ())
    if not trees or (reference is not None and not references):
        raise TreeopsError("a matrix needs at least one tree")
    if jobs is not None and jobs < 1:
        raise TreeopsError(f"the number of jobs must be 1 or more, not {jobs}")
    everything = trees + references
    owners = [f"tree {i}" for i in range(len(trees))] + ["the reference"] * len(references)
    leaves = {frozenset(unique_leaf_names(*named)) for named in zip(everything, owners)}
    labels = _labels(trees, names)
    check_memory(
        32 * len(trees) * len(references or trees),
        f"a matrix of {len(trees):,} trees",
        "thin them, or compare them with a reference",
    )
    for tree, owner in zip(everything, owners) if len(leaves) > 1 and not common else ():
        check_same_leaves(trees[0], tree, ("tree 0", owner), "--common prunes each pair")
    rooted = compared_as_rooted(everything, rooted)
    resolve = resolve and chosen.searches and any(has_polytomy(t, rooted) for t in everything)
    how = Comparison(rooted, common, resolve)
    measure = Measure(chosen, how, float(effort), seed, len(leaves) > 1 or resolve)
    columns = _distinct(measure, trees, owners)
    rows = _distinct(measure, references, owners[len(trees) :]) if references else columns
    bounds = _fill(measure, rows, columns, jobs, client, checkpoint, progress)
    lower, upper = (half[np.ix_(rows.of_tree, columns.of_tree)] for half in bounds)
    pairs = upper.size if references else len(trees) * (len(trees) - 1) // 2
    inexact = int((lower < upper).sum()) // (1 if references else 2)
    row_labels = _labels(references, None) if references else labels
    return DistanceMatrix(upper, lower, row_labels, labels, metric, rooted, pairs, inexact)


def _fill(
    measure: Measure,
    rows: _Distinct,
    columns: _Distinct,
    jobs: int | None,
    client: Any,
    folder: PathLike | Checkpoint | None,
    progress: Progress | None,
) -> Floats:
    kind = np.int64 if measure.metric.is_count else float
    bounds = np.zeros((2, len(rows.forms), len(columns.forms)), kind)
    blocks = _blocks(measure, rows, columns)
    checkpoint = folder if folder is None or isinstance(folder, Checkpoint) else Checkpoint(folder)
    if checkpoint is not None:
        checkpoint.open()
    done, lock = 0, threading.Lock()

    def place(block: Block, values: Floats) -> None:
        nonlocal done
        down = slice(block.row, block.row + values.shape[1])
        across = slice(block.column, block.column + values.shape[2])
        with lock:
            bounds[:, down, across] = values
            if rows is columns:
                bounds[:, across, down] = values.transpose(0, 2, 1)
            done += 1
            if progress is not None:
                progress(f"{done:,} of {counted(len(blocks), 'block')} of pairs")

    def finished(block: Block, values: Floats) -> None:
        if checkpoint is not None:
            checkpoint.save(block, values)
        place(block, values)

    waiting = []
    for block in blocks:
        if checkpoint is not None and (values := checkpoint.load(block)) is not None:
            place(block, values)
        else:
            waiting.append(block)
    if client is None:
        run_on_threads(measure, waiting, jobs or cpu_count(), finished)
    else:
        run_on_workers(measure, waiting, client, finished)
    if checkpoint is not None and checkpoint is not folder:  # its owner clears it, once saved
        checkpoint.clear()
    return bounds
