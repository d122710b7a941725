"""The steps that every edit of a tree's shape is made of. Each is a mask or a permutation of the
rows, and only rows with labels or comments are looked at one by one."""

from collections.abc import Iterable

import numpy as np

from treeops.runtime.effects import took_effect
from treeops.tree import Tree, arrays, like, with_rooting
from treeops.tree.annotations import support_entries
from treeops.tree.arrays import Floats, Ints, Mask
from treeops.tree.branches import BranchRules, marks_of, mutations_of, with_mark
from treeops.tree.checks import columns_of
from treeops.tree.clades import Clade
from treeops.tree.columns import NO_EXTRAS, NONE, Columns
from treeops.tree.mutations import Mutations, one_after_another, with_mutations
from treeops.tree.names import name_list
from treeops.tree.node import BARE, Node, with_branch, with_weight, without_weight
from treeops.tree.repeats import with_true_lengths

NEW = -1  # the origin of a node that the source did not have
_ONE_NODE = Columns.of([-1], [None])


class Reshaping:
    """A tree under edit. Steps renumber the nodes, and `origin` has their numbers in `source`."""

    def __init__(self, source: Tree, branch_keys: str | Iterable[str] = ()) -> None:
        self.source, self.columns = source, columns_of(source)
        self.rules = BranchRules(name_list(branch_keys, may_be_empty=True))
        self.origin = np.arange(len(self.columns))
        if keys := tuple(self.rules.keys):
            took_effect("branch_keys", any(k.startswith(keys) for k in source._annotation_texts))
        self._weight: tuple[str, ...] = ()
        if self.columns.extras[0]:
            root, self._weight = without_weight(self.columns.node(0))
            self.change({0: root} if self._weight else {})

    def finish(self, rooted: bool | None = None, notes: bool = True) -> Tree:
        """The edited tree. It reads as rooted if the source did, unless `rooted` says."""
        rules = self.rules
        self.columns = with_true_lengths(columns_of(self.source), self.columns, rules.dropped)
        if notes:
            left = set(
                self.columns.names[~self.columns.is_leaf].tolist() if rules.lost_names else ()
            )
            rules.lost_names = {name: None for name in rules.lost_names if name not in left}
            rules.note()
        root = {0: with_weight(self.columns.node(0), self._weight)} if self._weight else {}
        tree = like(self.source, self.columns.with_nodes(root))
        return with_rooting(tree, self.source.is_rooted if rooted is None else rooted)

    def row_of(self, node: int) -> int:
        """Where a node of the source is now."""
        return int((self.origin == node).argmax())

    def _lose_names(self, is_gone: Mask) -> None:
        names = self.columns.names[is_gone]
        self.rules.lost_names.update(dict.fromkeys(names[names.astype(bool)].tolist()))

    def change(self, nodes: dict[int, Node]) -> None:
        self.columns = self.columns.with_nodes(nodes)

    def set_lengths(self, rows: Ints | list[int], lengths: Floats | list[float]) -> None:
        column = self.columns.lengths.copy()
        column[rows] = lengths
        self.columns = self.columns.with_values(lengths=column)

    def arrange(self, rows: Ints, parents: Ints) -> None:
        """Keep `rows`, which are the new preorder. `parents` are theirs, by the old numbers."""
        place = np.empty(len(self.columns) + 1, np.int64)
        place[rows], place[-1] = np.arange(len(rows)), -1
        self.columns, self.origin = self.columns.take(rows, place[parents]), self.origin[rows]

    def keep_subtree(self, node: int) -> None:
        rows = np.arange(node, self.columns.stops[node])
        self.arrange(rows, np.append(-1, self.columns.parents[rows[1:]]))

    def make_leaf(self, node: int) -> None:
        rows = np.delete(np.arange(len(self.columns)), slice(node + 1, self.columns.stops[node]))
        self.arrange(rows, self.columns.parents[rows])

    def remove(self, is_gone: Mask) -> None:
        """Take out leaves, and the nodes that this leaves with one child or none."""
        before = self.columns
        rows = before.counts_below(before.is_leaf & ~is_gone).nonzero()[0]
        counts = np.bincount(before.parents[rows[1:]], minlength=len(before))[rows]
        self.arrange(rows, before.parents[rows])
        is_passed = (counts == 1) & (before.child_counts[rows] > 1)
        self.splice(is_passed)
        if is_passed[0] and (self.columns.extras[0] or self.columns.supports[0] >= 0):
            self.change({0: self.rules.as_stem(self.columns.node(0))})

    def splice(self, is_passed: Mask | None = None, has_direction: bool | None = None) -> None:
        """Take out nodes that have one child, by default all, and join the branches at each.

        Lengths add up. A clade keeps its own support if it has one. In a tree without a direction
        no part is more the clade's own than another, so the highest support stands.
        """
        columns = self.columns
        is_passed = columns.child_counts == 1 if is_passed is None else is_passed
        if not is_passed.any():
            return
        if has_direction is None:
            has_direction = self.source.is_rooted and not has_unclear_root(self.source)
        # An only child is the next row, so the parts of a joined branch are a run of rows.
        last = (~is_passed).nonzero()[0]
        first = np.concatenate([[0], last[:-1] + 1])
        lengths = columns.lengths.copy()
        lengths[0] = 0 if is_passed[0] and np.isnan(lengths[0]) else lengths[0]
        leading = self._leading_parts(first, last, has_direction)
        joined = {}
        if len(columns.annotated):
            runs = np.unique(np.searchsorted(last, columns.annotated))
            for run in runs[first[runs] < last[runs]].tolist():
                parts = columns.nodes(slice(first[run], last[run] + 1))
                if np.isnan(columns.supports[leading[run]]) and not columns.is_leaf[last[run]]:
                    # Without a support, the lowest part with such values as q1 or gCF leads.
                    judged = [
                        k for k, part in enumerate(parts) if support_entries(part.annotations)
                    ]
                    leading[run] = first[run] + judged[-1] if judged else leading[run]
                joined[run] = self.rules.joined(parts, leading[run] - first[run])
        self._lose_names(is_passed)
        is_unknown = np.isnan(lengths)
        if is_unknown[1:].any():
            has_length = np.logical_or.reduceat(~is_unknown & (lengths != 0), first)
            if (has_length & np.logical_or.reduceat(is_unknown, first)).any():
                self.rules.dropped.add("branch length")
        self.arrange(last, columns.parents[first])
        self.change(joined)
        self.columns = self.columns.with_values(
            lengths=np.add.reduceat(lengths, first), supports=columns.supports[leading]
        )

    def _leading_parts(self, first: Ints, last: Ints, has_direction: bool) -> Ints:
        """For each run of rows, the one whose support stands. A leaf takes over none."""
        supports = self.columns.supports
        may_lead = ~np.isnan(supports)
        if not may_lead.any():
            return last
        if not has_direction:
            may_lead = supports == np.fmax.reduceat(supports, first).repeat(last + 1 - first)
        leading = np.maximum.reduceat(np.where(may_lead, np.arange(len(supports)), -1), first)
        return np.where((leading < 0) | self.columns.is_leaf[last], last, leading)

    def drop_stem(self) -> None:
        """Make the first fork the root."""
        if self.columns.child_counts[0] == 1:
            self.splice(np.logical_and.accumulate(self.columns.child_counts == 1))

    def contract(self, is_gone: Mask) -> None:
        """Take out inner branches. Each is joined to all those below it, so leaves keep their
        depths and their sequences."""
        columns, rows = self.columns, np.arange(len(self.columns))
        is_gone = is_gone & ~columns.is_leaf & (rows > 0)
        if not is_gone.any():
            return
        self._lose_names(is_gone)
        within = np.where(np.append(is_gone, False)[columns.parents], columns.parents, -1)
        joined: dict[int, Node] = {}
        if is_gone[columns.annotated].any():
            for row in np.flatnonzero(within >= 0).tolist():
                upper = joined.get(within[row]) or columns.node(within[row])
                joined[row] = self.rules.joined([upper, columns.node(row)], 1)
        lengths = arrays.sums_above(within, columns.lengths)
        self.columns = columns.with_nodes(joined).with_values(lengths=lengths)
        home = arrays.to_the_end(np.where(is_gone, columns.parents, rows))
        self.arrange(kept := rows[~is_gone], np.append(-1, home[columns.parents[kept[1:]]]))

    def forget_branches(self, is_changed: Mask) -> None:
        """Before inner branches come to part other leaves: they keep only their length, and their
        mutations pass to the branches below, so that the leaves keep their sequences."""
        columns, changed, passing = self.columns, {}, dict[int, Mutations]()
        self._lose_names(is_changed)
        if is_changed[columns.annotated].any():
            is_below_changed = np.append(is_changed, False)[columns.parents]
            for row in np.flatnonzero(is_changed | is_below_changed).tolist():
                node = columns.node(row)
                mutations = one_after_another(
                    [passing.get(columns.parents[row], {}), mutations_of(node)]
                )
                if is_changed[row]:
                    passing[row], node, mutations = mutations, self.rules.stripped(node), {}
                changed[row] = with_mutations(node, mutations)
        self.columns = columns.with_nodes(changed).with_values(
            names=np.where(is_changed, NONE, columns.names),
            supports=np.where(is_changed, np.nan, columns.supports),
        )

    def insert(self, row: int, parent: int, added: Columns = _ONE_NODE) -> None:
        """Put a subtree in at this row, as a child of `parent`."""
        old_columns = self.columns
        shifted = old_columns.parents + len(added) * (old_columns.parents >= row)
        moved = added.parents + row
        moved[0] = parent
        parts = zip((shifted, *old_columns.values), (moved, *added.values))
        self.columns = Columns(*(np.concatenate([old[:row], new, old[row:]]) for old, new in parts))
        self.origin = np.concatenate(
            [self.origin[:row], np.full(len(added), NEW), self.origin[row:]]
        )

    def divide(self, node: int, share: float = 0.5) -> None:
        """Put a new node `share` of the way up the branch above `node`, which it takes the number
        of. A mark goes on both parts; all else stays on the lower."""
        lower = self.columns.node(node)
        self.insert(node, self.columns.parents[node])
        self.columns.parents[node + 1] = node
        if lower.length is not None:
            part = lower.length * share
            self.columns.lengths[node : node + 2] = lower.length - part, part
        for mark in marks_of(lower):
            self.change({node: with_mark(self.columns.node(node), mark)})

    def turn_to(self, node: int) -> None:
        """Make an inner node the root. Each branch on the way keeps its values as it turns, and
        the old parent becomes the last child."""
        if not node:
            return
        columns, path = self.columns, self.columns.path_to(node)
        parents = columns.parents.copy()
        lengths, supports = columns.lengths.copy(), columns.supports.copy()
        arrays.turn_path(path, parents, lengths, supports)
        self.columns = columns.with_values(lengths=lengths, supports=supports)
        if any(columns.extras[path].tolist()):
            nodes = columns.nodes(path)
            turned = [*map(self.rules.turned, nodes, nodes[1:])]
            new_root = with_branch(nodes[-1], nodes[0], self.rules.keys)
            self.change(dict(zip(path.tolist(), [*turned, new_root])))
        # Each ancestor follows with its rows before the path, and then with those after it.
        up, stops = path[::-1], columns.stops[path[::-1]]
        start, stop = np.empty((2, 2 * len(path) - 1), np.int64)
        start[0], start[1::2], start[2::2] = node, up[1:], stops[:-1]
        stop[::2], stop[1::2] = stops, up[:-1]
        rows = arrays.ranges(start, stop)
        self.arrange(rows, parents[rows])
        if columns.child_counts[0] == 2:
            self._join_at_old_root(int(stops[-2] - up[-2]))

    def _join_at_old_root(self, row: int) -> None:
        """Its two branches were one all along, whose length a file may give on one side."""
        columns = self.columns
        if columns.extras[row]:
            of_node = with_branch(columns.node(row), BARE, self.rules.keys)
            self.rules.lost_with_root = [*of_node.annotations]
        is_unknown = np.isnan(columns.lengths[row : row + 2])
        # ASTRAL gives leaves no lengths, and then the 0 at its root is none of theirs.
        if is_unknown[0] != is_unknown[1] and not (
            columns.is_leaf[row + 1] and np.isnan(columns.lengths[columns.leaves]).all()
        ):
            self.set_lengths([row + int(is_unknown.argmax())], [0.0])
        self.splice(np.arange(len(columns)) == row, has_direction=False)

    def order_children(self, key: Ints) -> None:
        """By a number for each node. Ties keep their order."""
        columns, nodes = self.columns, np.arange(len(self.columns))
        siblings = np.lexsort((key, columns.parents))
        sizes = (columns.stops - nodes)[siblings]
        before = sizes.cumsum() - sizes
        is_first = columns.parents[siblings] != columns.parents[siblings[nodes - 1]]
        after_parent = np.empty(len(nodes), np.int64)
        after_parent[siblings] = 1 + before - np.maximum.accumulate(before * is_first)
        rows = np.empty(len(nodes), np.int64)
        rows[arrays.sums_above(columns.parents, after_parent) - 1] = nodes
        self.arrange(rows, columns.parents[rows])

    def unroot(self, keeps_name: bool = True) -> None:
        """Join the two branches at the root: its first child with children takes its place.

        With `keeps_name`, that child gets the root's name and comments if it has none of its own.
        """
        self.drop_stem()
        if (is_single := self.columns.child_counts == 1).any():  # those that follow the root go
            rows = np.arange(len(is_single))
            run_start = np.maximum.accumulate(np.where(np.append(False, is_single[:-1]), 0, rows))
            self.splice(is_single & (self.columns.parents[run_start] == 0))
        columns = self.columns
        if columns.child_counts[0] != 2 or len(columns) == 3:
            return
        root, opened = columns.node(0), 2 if columns.is_leaf[1] else 1
        self.turn_to(opened)
        is_named = keeps_name and (root.name or root[3:] != NO_EXTRAS)
        if is_named and with_branch(self.columns.node(0), BARE, self.rules.keys) == BARE:
            self.change({0: root})
            self.rules.lost_with_root = []
        if opened == 2:  # the leaf stays first
            self.put_first(len(self.columns) - 1)

    def bring_below(self, clade: Clade) -> int:
        """The node above a clade. An unrooted tree is first rooted outside it, if need be."""
        if clade.is_below:
            return clade.node
        source_node = self.origin[clade.node]
        self.drop_stem()
        node = self.row_of(source_node)
        if self.columns.is_leaf[node]:
            self.divide(node, 0)
        self.turn_to(node)
        return self.columns.children(0)[-1]

    def put_first(self, leaf: int) -> None:
        """Of the root's children."""
        rows = np.concatenate(
            [[0, leaf], np.arange(1, leaf), np.arange(leaf + 1, len(self.columns))]
        )
        self.arrange(rows, self.columns.parents[rows])

    def root_beside(self, leaf: int) -> None:
        """Root at the fork next to a leaf of the source, and make that leaf the first child."""
        self.splice()
        columns, row = self.columns, self.row_of(leaf)
        fork = int(columns.parents[row])
        if fork == 0 and columns.child_counts[0] == 2:
            fork = next(child for child in columns.children(0) if child != row)
        if fork >= 0 and not columns.is_leaf[fork]:
            self.turn_to(fork)
        if fork >= 0:
            self.put_first(self.row_of(leaf))


def has_unclear_root(tree: Tree) -> bool:
    """Whether a tree without a flag counts as rooted, though its root has over two children."""
    return tree.rooted is None and tree.is_rooted and columns_of(tree).child_counts[0] > 2


def first_leaf(tree: Tree) -> int:
    """The one whose name sorts first."""
    names = tree.leaf_names
    return int(columns_of(tree).leaves[names.index(min(names))])


def working_tree(tree: Tree, rooted: bool) -> Tree:
    """The rooted tree that moves and clusters refer to.

    Nodes with one child are passed through. An unrooted tree is rooted at the leaf whose name
    sorts first, and that leaf is left out.
    """
    if rooted and not (columns_of(tree).child_counts == 1).any():
        return tree
    edit = Reshaping(tree)
    if rooted or tree.n_leaves == 1:
        edit.splice()
    else:
        edit.root_beside(first_leaf(tree))
        edit.arrange(rows := np.delete(np.arange(len(edit.columns)), 1), edit.columns.parents[rows])
        edit.drop_stem()
    return edit.finish(rooted=True, notes=False)


def for_moves(tree: Tree, rooted: bool) -> Reshaping:
    """The tree that moves act on, without nodes that have one child.

    An unrooted tree gets its first leaf by name beside the root, and the rooted tree that moves
    refer to as that leaf's sibling. `after_moves` undoes that.
    """
    edit = Reshaping(tree)
    if rooted:
        edit.splice()
        return edit
    edit.root_beside(first_leaf(tree))
    if edit.columns.child_counts[0] > 2:
        edit.insert(2, 0)
        edit.columns.parents[3:][edit.columns.parents[3:] == 0] = 2
    return edit


def after_moves(edit: Reshaping, rooted: bool, notes: bool = False) -> Tree:
    if not rooted and len(edit.columns) > 3:
        rows = np.delete(np.arange(len(edit.columns)), 2)
        edit.arrange(rows, np.where(edit.columns.parents == 2, 0, edit.columns.parents)[rows])
    return edit.finish(rooted, notes)
