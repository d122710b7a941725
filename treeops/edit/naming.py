"""Edits of names: renaming, labelling a clade, and names that repeat."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from treeops.edit.pruning import drop
from treeops.errors import TreeopsError, listed, nearest, shown, warn
from treeops.query.choosing import compiled
from treeops.query.monophyletic import CONTRADICTED, judged
from treeops.query.rows import text_of
from treeops.runtime.effects import took_effect
from treeops.tree import Tree, like
from treeops.tree.annotations import MARK
from treeops.tree.arrays import Ints, Objects
from treeops.tree.branches import with_mark
from treeops.tree.checks import check_tree, columns_of
from treeops.tree.clades import Chosen, Leaves, clade_of, nodes_named
from treeops.tree.columns import objects
from treeops.tree.matching import has_rooted_clades
from treeops.tree.names import repeated, respelled
from treeops.tree.node import renamed, with_annotations, without_annotations
from treeops.tree.reshaping import Reshaping


def rename(
    tree: Tree, names: Mapping[str, object] | Mapping[int, object] | Callable[[str], object]
) -> Tree:
    """Give nodes new names.

    Args:
        tree: the tree to edit.
        names: from each old name to its new one. Nodes that it lacks keep their own. Or a
            function that gives each leaf's new name, or None to keep the old.

    Returns:
        A new tree. A warning names old names that seem mistyped, and new ones that repeat.

    Raises:
        TreeopsError: if `names` is neither.

    >>> rename(Tree.from_newick("((a,b),c);"), {"a": "ant"}).leaf_names
    ['ant', 'b', 'c']
    >>> rename(Tree.from_newick("((a,b),c);"), str.upper).leaf_names
    ['A', 'B', 'C']
    """
    if callable(names):
        given = {old: names(old) for old in check_tree(tree).leaf_names if old}
        return with_leaves_renamed(tree, {old: str(n) for old, n in given.items() if n is not None})
    if not hasattr(names, "items"):
        raise TreeopsError(f"the names are a mapping of old to new, not a {type(names).__name__}")
    new, old = {str(old): str(name) for old, name in names.items()}, columns_of(tree).names.tolist()
    unused = new.keys() - set(old)
    if unused and (unchanged := [name for name in tree.leaf_names if name not in new]):
        first = min(unused)
        more = f" (nor {len(unused) - 1:,} more of the names)" if len(unused) > 1 else ""
        warn(f"the tree has no leaf {shown(first)}{more}{nearest(first, unchanged)}")
    return _with_names(tree, objects(map(new.get, old, old)), new)


def rename_by_pattern(tree: Tree, pattern: str | re.Pattern[str], replacement: str) -> Tree:
    r"""Replace each match of a regular expression in the leaves' names.

    Args:
        tree: the tree to edit.
        pattern: the regular expression.
        replacement: as for `re.sub`, so \1 is the first group.

    Returns:
        A new tree.

    Raises:
        TreeopsError: if the pattern or the replacement is faulty, or nothing is left of a name.

    >>> rename_by_pattern(Tree.from_newick("(x1_ant,x2_bee);"), r"(x.)_(.*)", r"\2|\1").leaf_names
    ['ant|x1', 'bee|x2']
    """
    search, columns = compiled(pattern), columns_of(tree)
    took_effect("regex")
    old = columns.names[columns.leaves].tolist()
    try:
        new = {
            name: search.sub(replacement, name) for name in filter(search.search, filter(None, old))
        }
    except (re.error, IndexError) as error:
        raise TreeopsError(f"the replacement {shown(replacement)} is faulty: {error}") from None
    if not new:
        warn(f"no leaf matches the pattern {shown(search.pattern)}")
    if emptied := [name for name in new if not new[name]]:
        raise TreeopsError(f"nothing would be left of the name {shown(emptied[0])}")
    return with_leaves_renamed(tree, new)


def with_leaves_renamed(tree: Tree, new: Mapping[str, str]) -> Tree:
    names, leaves = tree.names.copy(), columns_of(tree).leaves
    names[leaves] = objects(new.get(name, name) for name in names[leaves].tolist())
    return _with_names(tree, names, new)


def spelled_alike(trees: Iterable[Tree], spellings: set[str] | None = None) -> Iterator[Tree]:
    """Each leaf as the first tree with it spells it. `spellings` are the names so far."""
    spellings = set() if spellings is None else spellings
    for tree in trees:
        if names := respelled(set(check_tree(tree).leaf_names), spellings):
            took_effect("loose_names")
            tree = with_leaves_renamed(tree, names).replace(row_names=None)
        spellings.update(tree.leaf_names)
        yield tree


def _with_names(tree: Tree, names: Objects, new: Mapping[str, str]) -> Tree:
    rows = tree.row_names and [new.get(name, name) for name in tree.row_names]
    changed = like(tree, columns_of(tree).with_values(names=names), row_names=rows)
    if twice := repeated(changed.leaf_names):
        warn(f"the leaf name {listed(twice)} is now repeated")
    return changed


def unique(tree: Tree, *, keep_one: bool = False) -> Tree:
    """Make the leaves' names unique, as a gene tree with several copies in a species needs.

    Args:
        tree: the tree to edit.
        keep_one: keep only the copy with the shortest branch, or else the first. By default the
            copies are numbered from left to right.

    Returns:
        A new tree.

    Raises:
        TreeopsError: if `tree` is no Tree.

    >>> unique(Tree.from_newick("((hs,mm),hs);")).leaf_names
    ['hs_1', 'mm', 'hs_2']
    """
    columns = columns_of(tree)
    twice = set(repeated(tree.leaf_names)) - {""}
    took_effect("keep_one", twice)
    copies = columns.leaves[np.fromiter(map(twice.__contains__, tree.leaf_names), bool)]
    if keep_one:
        longest_first = copies[np.argsort(columns.lengths[copies], kind="stable")[::-1]]
        kept = dict(zip(columns.names[longest_first].tolist(), longest_first.tolist()))
        gone = np.setdiff1d(copies, list(kept.values()))
        _note_scattered_copies(tree, copies)
        return drop(tree, Chosen(tree, gone)) if twice else tree.copy()
    names, count = columns.names.copy(), Counter[str]()
    for row, name in zip(copies.tolist(), names[copies].tolist()):
        while names[row] in tree:
            count[name] += 1
            names[row] = f"{name}_{count[name]}"
    return like(tree, columns.with_values(names=names), row_names=None if twice else tree.row_names)


def _note_scattered_copies(tree: Tree, copies: Ints) -> None:
    """Where a name's copies are no clade, which of them stays decides the topology."""
    rows_by_name = defaultdict(list)
    for row, name in zip(copies.tolist(), tree.names[copies].tolist()):
        rows_by_name[name].append(row)
    groups = [*map(np.array, rows_by_name.values())]
    verdicts = judged(tree, groups, tree.is_rooted, None) if groups else ()
    if scattered := [name for name, said in zip(rows_by_name, verdicts) if said == CONTRADICTED]:
        warn(
            f"the copies of {listed(scattered, 4)} lie in different clades, so keeping the one "
            "with the shortest branch may have mixed paralogs into a tree that no copy supports"
        )


def _checked_mark(text: str) -> str:
    for mark in (text, f"#{text}", f"{{{text}}}"):
        if MARK.fullmatch(mark):
            return mark
    raise TreeopsError(f"{shown(text)} is no mark, such as PAML's #1 or HyPhy's {{FG}}")


def label(
    tree: Tree,
    leaves: Leaves,
    name: str | None = None,
    *,
    values: Mapping[str, object] | None = None,
    mark: str | None = None,
    whole_clade: bool = False,
) -> Tree:
    """Name, annotate or mark a clade.

    Args:
        tree: the tree to edit.
        leaves: names that give the clade, as for `extract`.
        name: for the clade's node.
        values: annotations for it. None removes one.
        mark: for the branch above it: PAML's "#1" or HyPhy's "{FG}". A bare 1 or FG will do.
        whole_clade: give the values and the mark to every node within the clade too.

    Returns:
        A new tree. An unrooted one may be written from another node, to make the clade a subtree.

    Raises:
        TreeopsError: if nothing is given, the mark is none, or the tree lacks a name.

    >>> label(Tree.from_newick("((a,b),c);"), ["a", "b"], "ab", mark="FG").to_newick()
    '((a,b)ab{FG},c);'
    """
    if not (name or values or mark):
        raise TreeopsError("give the clade a name, values or a mark")
    edit = Reshaping(tree)
    clade = clade_of(edit.columns, nodes_named(tree, leaves), has_rooted_clades(tree))
    clade.note_unasked("the labelled clade")
    top = edit.bring_below(clade)
    if mark and not (top or whole_clade):
        warn("those leaves meet only at the root, which has no branch to mark")
    rows = np.arange(top, edit.columns.stops[top] if whole_clade else top + 1)
    took_effect("whole_clade", len(rows) > 1 and (values or mark))
    changed = dict(zip(rows.tolist(), edit.columns.nodes(rows)))
    texts = {str(key): text_of(value) for key, value in (values or {}).items()}
    known = {key: text for key, text in texts.items() if text}
    for row, node in changed.items():
        node = with_annotations(without_annotations(node, texts), known) if texts else node
        changed[row] = with_mark(node, _checked_mark(mark)) if mark and row else node
    changed[top] = renamed(changed[top], str(name)) if name else changed[top]
    edit.change(changed)
    return edit.finish()
