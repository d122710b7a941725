"""`spr` and `tbr`: from two trees as they come to bounds and a forest."""

import math
from typing import Unpack

from treeops.edit.polytomies import resolved_as
from treeops.errors import warn
from treeops.metrics.canonical import merges_of
from treeops.metrics.comparison import Comparison, pair_up
from treeops.metrics.forests.pairs import answer_of
from treeops.metrics.forests.result import SubtreeDistance
from treeops.metrics.idist.comparing import SearchOptions
from treeops.metrics.selection import as_compared
from treeops.runtime.running import Watch, check_effort, without_gc
from treeops.tree import Tree


def subtree_distance(
    metric: str, first: Tree, second: Tree, **options: Unpack[SearchOptions]
) -> SubtreeDistance:
    if unknown := options.keys() - SearchOptions.__optional_keys__:
        raise TypeError(f"{metric}() got an unexpected keyword argument {min(unknown)!r}")
    check_effort(effort := options.get("effort", 1))
    with Watch(options.get("time_limit"), options.get("progress")) as watch:
        with without_gc():
            pair = pair_up(first, second, Comparison.of(options), metric)
        answer = answer_of(pair, metric, math.inf if options.get("exact") else effort, watch)
    if metric == "spr" and not pair.rooted and answer.lower < answer.upper:
        warn(
            "unrooted SPR is a harder problem, which treeops does not solve: its lower bound here "
            "is that of TBR, and it is at most twice TBR",
            "--metric tbr (treeops.tbr) is exact for unrooted trees, and --rooted takes the roots",
        )
    ends = []
    for selection, gone, binary in zip(pair[:2], pair.pruned, answer.trees):
        tree = as_compared(selection.tree, selection.is_kept, gone, pair.rooted)
        ends.append(resolved_as(tree, merges_of(binary), pair.rooted) if answer.resolved else tree)
    names = pair.first.leaf_names
    is_open, is_soft = answer.lower < answer.upper, pair.how.soft or not pair.how.resolve
    return SubtreeDistance(
        metric,
        answer.lower,
        answer.upper,
        pair.rooted,
        ends[0],
        ends[1],
        pair.pruned,
        ("soft" if is_soft else "resolved") if answer.resolved else None,
        stopped=watch.stopped and is_open,
        soft=pair.how.soft,
        min_support=pair.how.min_support,
        _answer=answer,
        _names=names if pair.rooted or len(names) == 1 else [*names[1:], names[0]],
    )


def spr(first: Tree, second: Tree, **options: Unpack[SearchOptions]) -> SubtreeDistance:
    """The fewest subtrees that must be cut off and set elsewhere: the rooted SPR distance.

    Args:
        first, second: trees with the same leaf names. Polytomies count as unknown order, unless
            `resolve` picks one. For unrooted trees the bounds may stay apart; see `tbr`.
        **options: those of `idist`, such as `common`, `exact` and `time_limit`.

    Returns:
        The bounds `lower` and `upper`, a `forest` of the subtrees, and their `moves`.

    Raises:
        TreeopsError: if the trees cannot be compared as for `idist`, or are past the size limit.

    >>> print(spr(Tree.from_newick("((a,b),(c,d));"), Tree.from_newick("((a,c),(b,d));")))
    2 SPR moves, exact, rooted
    """
    return subtree_distance("spr", first, second, **options)


def tbr(first: Tree, second: Tree, **options: Unpack[SearchOptions]) -> SubtreeDistance:
    """The fewest cuts after which either part may be joined anywhere: the TBR distance.

    Args:
        first, second: trees with the same leaf names. Their roots do not count.
        **options: as for `spr`.

    Returns:
        The same as `spr` does.

    Raises:
        TreeopsError: as `spr` does.

    >>> print(tbr(Tree.from_newick("((a,b),(c,d));"), Tree.from_newick("((a,c),(b,d));")))
    1 TBR move, exact, unrooted
    """
    return subtree_distance("tbr", first, second, **options)
