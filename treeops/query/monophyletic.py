"""Whether groups of leaves are clades, in one tree or in many."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from itertools import chain
from typing import NamedTuple

import numpy as np

from treeops.errors import TreeopsError, counted, errors_at, listed, nearest, shown, warn
from treeops.query.conditions import cells_of
from treeops.query.rows import TableLike, check_one_row_each, column_of, rows_of
from treeops.tree import Tree, arrays, like
from treeops.tree.arrays import Floats, Ints
from treeops.tree.cells import classes_in
from treeops.tree.checks import check_tree, columns_of
from treeops.tree.clades import Leaves, clade_of, leaves_below, nodes_named
from treeops.tree.columns import REPEATED, Columns
from treeops.tree.matching import has_rooted_clades, note_guessed_root
from treeops.tree.names import name_list
from treeops.tree.reshaping import Reshaping, has_unclear_root
from treeops.tree.supports import Threshold, check_threshold, is_weak, threshold_of
from treeops.tree.weights import weight_of

UNDECIDED, CONTRADICTED, UNRESOLVED, MONOPHYLETIC = range(4)
MOST_INTRUDERS = 10_000  # that one tree names; a group that is spread over it has all other leaves


class Monophyly(NamedTuple):
    """What some trees say of a group of leaves.

    Attributes:
        group: its name.
        members: how many of its leaves the trees have.
        decisive: the trees with two members or more, and one other leaf (unrooted: two).
        monophyletic: those in which the members are a clade.
        unresolved: those in which only a polytomy or a weak branch keeps them from being one. The
            other decisive trees contradict the group.
        intruders: the other leaves of the members' smallest clade in the trees that contradict it,
            the most frequent first. One tree names up to 10,000.
        tree: with `each`, the tree's index.
    """

    group: str
    members: int
    decisive: int
    monophyletic: int
    unresolved: int
    intruders: tuple[str, ...]
    tree: int | None = None


def gaps_of(columns: Columns) -> Ints:
    """For each leaf, the level of the fork between it and the next; -1 for the last."""
    return np.append(columns.levels[columns.leaves[:-1] + 1] - 1, -1)


def verdicts(gaps: Ints, first: Ints, stop: Ints, case: Ints, members: Ints, rooted: Ints) -> Ints:
    """Judge many cases at once, each a group in a tree.

    `gaps` has the `gaps_of` of trees, one after another, and a case's tree is the leaves from its
    `first` to its `stop`. `members` are leaves, sorted by their `case` and then by their place.

    Leaves are whole subtrees of their MRCA if no gap beside them is deeper than it, and its only
    leaves if they stand together between shallower gaps. Unrooted, that may hold of the others.
    """
    count, outcomes = np.bincount(case, minlength=len(first)), np.full(len(first), UNDECIDED)
    is_decisive = (count > 1) & (stop - first - count > 1 - rooted)
    case, members = case[is_decisive[case]], members[is_decisive[case]]
    if not len(case):
        return outcomes
    is_new = np.append(True, (np.diff(members) != 1) | (np.diff(case) != 0))
    starts, stops = members[is_new], members[np.roll(is_new, -1)] + 1  # of the runs of members
    head = np.flatnonzero(np.diff(case[is_new], prepend=-1))
    tail = np.append(head[1:], len(starts)) - 1
    deepest = np.maximum.reduceat(np.maximum(gaps[starts - 1], gaps[stops - 1]), head)
    first, stop, runs = first[is_decisive], stop[is_decisive], tail + 1 - head

    def verdict(begin: Ints, end: Ints, stands_together: Ints) -> Ints:
        top = arrays.range_minima(gaps, begin, np.maximum(end - 1, begin + 1))
        is_clade = stands_together & (deepest < top)
        return np.where(is_clade, MONOPHYLETIC, np.where(deepest <= top, UNRESOLVED, CONTRADICTED))

    at_start, at_end = starts[head] == first, stops[tail] == stop
    of_others = verdict(
        np.where(at_start, stops[head], first),
        np.where(at_end, starts[tail], stop),
        runs + 1 - at_start - at_end == 1,
    )
    judged_as = verdict(starts[head], stops[tail], runs == 1)
    outcomes[is_decisive] = np.where(
        rooted[is_decisive], judged_as, np.maximum(judged_as, of_others)
    )
    return outcomes


def judged(tree: Tree, groups: list[Ints], rooted: bool, least: Threshold | None) -> Ints:
    """Each group is the sorted rows of its leaves."""
    columns = columns_of(tree)
    members = columns.leaf_spans[0][np.concatenate(groups)]
    if least is not None:
        edit = Reshaping(like(tree, Columns.of(tree.parents, tree.names)))
        edit.contract(is_weak(tree, least, rooted))
        columns = edit.columns
    first, stop, is_rooted = (
        np.full(len(groups), default) for default in (0, tree.n_leaves, rooted)
    )
    case = np.arange(len(groups)).repeat([*map(len, groups)])
    return verdicts(gaps_of(columns), first, stop, case, members, is_rooted)


def is_monophyletic(tree: Tree, leaves: Leaves, *, rooted: bool | None = None) -> bool:
    """Whether some leaves are a clade. `treeops.monophyly` says more, and takes many trees.

    Args:
        tree: the tree to ask.
        leaves: their names, or a function that is true for each one's `Node`.
        rooted: by default, whether the tree is. Unrooted, a clade is either side of a branch.

    Returns:
        True if a clade has these leaves and no others.

    Raises:
        TreeopsError: if the tree lacks a name or repeats it.

    >>> is_monophyletic(Tree.from_newick("((a,b),(c,d));"), ["a", "c"])
    False
    """
    rows = leaves_below(columns_of(tree), nodes_named(tree, leaves)).nonzero()[0]
    judged_as = judged(tree, [rows], has_rooted_clades(tree) if rooted is None else rooted, None)[0]
    return judged_as in (MONOPHYLETIC, UNDECIDED)  # one leaf, or all, are a clade in any tree


def _rows_of_members(columns: Columns, names: list[str]) -> Ints:
    """Every copy of a repeated name is a member, and an inner node's name stands for its leaves."""
    rows = columns.rows_of(names)
    if (rows == REPEATED).any():
        rows = np.flatnonzero([*map(set(names).__contains__, columns.names.tolist())])
    rows = np.sort(rows[rows >= 0])
    return rows if columns.is_leaf[rows].all() else leaves_below(columns, rows).nonzero()[0]


def _groups_by(cells: Mapping[str, str]) -> dict[str, list[str]]:
    """From each leaf's cell."""
    classes, members = classes_in(cells.values()), defaultdict(list)
    for name, cell in cells.items():
        if (group := classes[cell]) is not None:
            members[group].append(name)
    return dict(sorted(members.items()))


def _each(
    trees: Iterable[Tree],
    groups: Mapping[str, list[str]],
    by: str | None,
    table: "TableLike | None",
    least: Threshold | None,
    rooted: bool | None,
) -> Iterator[tuple[Monophyly, list[str], float]]:
    """For each tree and group, with the members that the tree has, and its weight."""
    sample = None  # the first tree with supports, against which the threshold is checked
    table_rows, cells = None, dict[str, str]()  # the cells of the leaves so far
    for index, tree in enumerate(trees):
        columns, weight = columns_of(tree, f"tree {index}"), float(weight_of(tree))
        if by is not None and table is None:
            with errors_at(f"tree {index}") if index else nullcontext():
                groups = _groups_by(cells_of(tree, by))
        elif by is not None and table is not None:
            names = tree.leaf_names
            table_rows = rows_of(table, names) if table_rows is None else table_rows
            check_one_row_each(table_rows, names)
            if new := [name for name in names if name in table_rows and name not in cells]:
                cells |= column_of(table_rows, by, new)
                groups = _groups_by(cells)
        if rooted is None and has_unclear_root(tree):
            note_guessed_root(rooted=True)
        if least is not None and (sample is None or np.isnan(sample.supports).all()):
            sample = tree
            if not np.isnan(tree.supports).all():
                check_threshold([tree], least)
        is_rooted = has_rooted_clades(tree) if rooted is None else bool(rooted)
        members = [_rows_of_members(columns, names) for names in groups.values()]
        judged_as = judged(tree, members, is_rooted, least).tolist() if members else []
        for group, rows, verdict in zip(groups, members, judged_as):
            others = (
                clade_of(columns, rows, is_rooted, MOST_INTRUDERS).unasked
                if verdict == CONTRADICTED
                else ()
            )
            counts = verdict != UNDECIDED, verdict == MONOPHYLETIC, verdict == UNRESOLVED
            row = Monophyly(group, len(rows), *map(int, counts), tuple(others), index)  # type: ignore[call-arg, arg-type]
            yield row, columns.names[rows].tolist(), weight
    if least is not None and sample is not None and np.isnan(sample.supports).all():
        check_threshold([sample], least)  # which says that there are none


def monophyly(
    trees: Tree | Iterable[Tree],
    groups: Mapping[str, Iterable[str]] | Iterable[str] | None = None,
    *,
    by: str | None = None,
    table: object = None,
    min_support: Threshold | None = None,
    support_field: int | None = None,
    rooted: bool | None = None,
    each: bool = False,
) -> list[Monophyly]:
    """Test groups of leaves for monophyly. Each tree is judged on the members that it has.

    Args:
        trees: one tree, or many, which are read one at a time.
        groups: the leaves of one group, or a mapping from each group's name to its leaves.
        by: or else a column, each of whose values is a group.
        table: the metadata with that column; by default the trees' own annotations.
        min_support: a weaker branch neither makes a clade nor contradicts one. See `edit.collapse`.
        support_field: the field of a label such as 95/100 that counts, from 1.
        rooted: by default, whether each tree is. Unrooted, a clade is either side of a branch.
        each: give a result for each tree and group, in place of the sums over the trees.

    Returns:
        A `Monophyly` for each group.

    Raises:
        TreeopsError: if there is no such column, or no tree has any leaf of a named group.

    >>> found, = monophyly(Tree.from_newick("((a,(b,x)),(c,d));"), ["a", "b"])
    >>> found.monophyletic, found.intruders
    (0, ('x',))
    """
    if (groups is None) == (by is None) or (table is not None and by is None):
        raise TreeopsError("give either the groups' leaves, or a column to group by")
    if groups is not None and not isinstance(groups, Mapping):
        groups = {",".join(names := name_list(groups)): names}
    named = {
        str(group): [*dict.fromkeys(name_list(listing))]
        for group, listing in (groups or {}).items()
    }
    least = None if min_support is None else threshold_of(min_support, support_field)
    trees = iter(trees if isinstance(trees, Iterable) else [check_tree(trees)])
    if (first := next(trees, None)) is None:
        raise TreeopsError("there are no trees to judge")
    rows, sums = [], defaultdict[str, Ints](lambda: np.zeros(3, np.int64))
    seen, intruders = defaultdict[str, set[str]](set), defaultdict[str, Counter[str]](Counter)
    weights, weighed = set(), defaultdict[str, Floats](lambda: np.zeros(2))
    for row, members, weight in _each(chain([first], trees), named, by, table, least, rooted):
        weights.add(weight)
        weighed[row.group] += weight * row.decisive, weight * row.monophyletic
        seen[row.group].update(members)
        sums[row.group] += row[2:5]
        intruders[row.group].update(row.intruders)
        if each:
            rows.append(row)
    _check_members(named, seen, first, by)
    if table is not None:  # later trees may have brought groups that sort earlier
        seen = defaultdict(set, sorted(seen.items()))
    if len(weights) > 1:
        shares = (f"{shown(g)} {held / all_:.3g}" for g, (all_, held) in weighed.items() if all_)
        warn(
            "the trees have weights, and each counts once in these counts; by weight, the shares "
            f"of the decisive trees with each clade are {', '.join(shares)}"
        )
    if each:
        return [row for row in rows if seen[row.group]]
    return [
        Monophyly._make(
            [group, len(present), *sums[group].tolist(), _by_frequency(intruders[group]), None]
        )
        for group, present in seen.items()
        if present
    ]


def _by_frequency(names: Counter[str]) -> tuple[str, ...]:
    return tuple(sorted(sorted(names), key=names.__getitem__, reverse=True))


def _check_members(
    named: dict[str, list[str]], seen: dict[str, set[str]], first: Tree, by: str | None
) -> None:
    for group, names in named.items():
        if absent := [name for name in names if name not in seen[group] and name not in first]:
            hint = nearest(absent[0], first.leaf_names)
            if not seen[group]:
                raise TreeopsError(f"no tree has the leaf {shown(absent[0])}{hint}")
            warn(f"no tree has {listed(absent)}{hint}")
    if by is None:
        return
    if len(lacking := set(first.leaf_names).difference(*seen.values())) == first.n_leaves:
        raise TreeopsError(f"no leaf has a value of {shown(by)}")
    if lacking:
        warn(
            f"{counted(len(lacking), 'leaf', 'leaves')} without a value of {shown(by)} counted as "
            f"outside every group: {listed(sorted(lacking), 4)}"
        )
