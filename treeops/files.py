"""`read`, `read_all` and `write`: trees from and to files, pipes and stores."""

import os
from collections.abc import Iterable, Iterator

from treeops.errors import TreeopsError, check_choice
from treeops.io.formats import WRITTEN, ReadOptions, WriteOptions
from treeops.io.meaning import Entry
from treeops.io.reading import entries, parsed, pick, thinned
from treeops.io.text import Source, source_name
from treeops.io.trees.newick.reader import parse_trees
from treeops.io.trimming import Trimming
from treeops.runtime.effects import took_effect
from treeops.runtime.files import TREE_OUTPUTS, PathLike, check_output, in_store, suffix_of
from treeops.tree import Tree
from treeops.tree.checks import check_tree


def entries_in(source: Source, encoding: str | None, options: ReadOptions) -> Iterator[Entry]:
    """The trees of a file, which may be yet to parse, or those of STORE::NAME."""
    if stored := in_store(source):
        from treeops.store.store import Store

        with Store(stored[0], create=False) as store:
            return iter(store.get(stored[1]))
    if isinstance(source, str | os.PathLike) and os.path.isfile(os.path.join(source, "store.json")):
        raise TreeopsError(f"{source} is a store; write {source}::NAME for one of its collections")
    return entries(source, encoding, options)


def read(
    source: Source,
    index: int | None = None,
    *,
    encoding: str | None = None,
    names: Iterable[object] | PathLike | None = None,
    halve: bool = False,
    inner_labels: str | None = None,
    keep_brackets: bool = False,
    tree_column: str | None = None,
) -> Tree:
    """Read one tree.

    Args:
        source: a path, "-" for standard input, an open file, or "STORE::NAME".
        index: which tree of several, from 0; -1 is the last.
        encoding: as for `read_all`.
        names: as for `read_all`.
        halve: as for `read_all`.
        inner_labels: as for `read_all`.
        keep_brackets: as for `read_all`.
        tree_column: as for `read_all`.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the file cannot be read, or has several trees and no index is given.

    >>> read("examples/data/genes.nwk", 0).n_leaves
    10
    """
    options = ReadOptions(names, halve, inner_labels, keep_brackets, tree_column)
    entries = entries_in(source, encoding, options)
    _, entry = pick(entries, index, source_name(source))
    return parsed(entry)


def read_all(
    source: Source,
    *,
    encoding: str | None = None,
    names: Iterable[object] | PathLike | None = None,
    halve: bool = False,
    inner_labels: str | None = None,
    keep_brackets: bool = False,
    tree_column: str | None = None,
    burnin: float | str = 0,
    thin: int = 1,
    loose_names: bool = False,
) -> Iterator[Tree]:
    """The trees of a file, one at a time, in memory that does not grow with their number.

    Args:
        source: a path, "-" for standard input, an open file, or "STORE::NAME" for a collection
            in a store. A file's format and its compression are detected.
        encoding: needed only for a code page other than Windows-1252.
        names: the leaves' names, or a file that lists them, for a linkage matrix or TNT.
        halve: put a linkage's merges at half their height, as ape and scikit-bio do.
        inner_labels: read numbers at inner nodes as a "name" or as a "support". By default they
            are supports, unless comments give those.
        keep_brackets: square brackets in a bare name are part of it, as in `[Clostridium]_sp`.
        tree_column: of a table with trees in several columns, the one to read.
        burnin: skip the first trees, without parsing them: "10%", a share below 1, or a count.
        thin: of the rest, keep the first and then every tree this many further on.
        loose_names: as for `idist`.

    Returns:
        An iterator of trees.

    Raises:
        TreeopsError: at a fault in the file, with its place. The trees before it come first.

    >>> len(list(read_all("examples/data/run1.trees", burnin="10%")))
    270
    """
    options = ReadOptions(names, halve, inner_labels, keep_brackets, tree_column)
    kept = thinned(lambda: entries_in(source, encoding, options), source, burnin, thin)
    trees = parse_trees(entry for _, entry in kept)
    if not loose_names:
        return trees
    from treeops.edit.naming import spelled_alike

    return spelled_alike(trees)


def write(
    trees: Tree | Iterable[Tree],
    path: PathLike,
    format: str | None = None,
    *,
    halve: bool = False,
    heights: str = "lengths",
    plain: bool = False,
    lengths: bool = True,
    supports: bool = True,
    inner_names: bool = True,
    digits: int | None = None,
) -> None:
    """Write one tree or many. A failure leaves an older file at `path` whole.

    Args:
        trees: one tree, or many.
        path: a file, "-" for standard output, or "STORE::NAME" for the next version of a
            collection in a store. A final .gz, .bz2, .xz or .zst compresses a file.
        format: "newick", "nexus", "phyloxml", "json", "edges", "linkage" or "graphml"; by default
            the one that the suffix names.
        halve, heights: for a linkage matrix, as in `Tree.to_linkage`.
        plain: no comments and no flags, and supports as inner labels, as every program reads.
        lengths, supports, inner_names: False leaves them out.
        digits: round lengths and supports to this many significant digits.

    Raises:
        TreeopsError: if the format cannot hold a tree, or the file cannot be written.

    >>> write(Tree.from_newick("((a,b),c);"), "tree.nex")
    >>> read("tree.nex").leaf_names
    ['a', 'b', 'c']
    """
    if not isinstance(path, str | os.PathLike):
        raise TreeopsError(
            f"write takes trees and then a path, not a {type(path).__name__}; to_newick gives text"
        )
    trees = map(check_tree, trees if isinstance(trees, Iterable) else [trees])
    trees = map(Trimming(plain, lengths, supports, inner_names, digits).apply, trees)
    if stored := in_store(path):
        from treeops.store.store import Store

        with Store(stored[0]) as store:
            store.add(trees, stored[1])
        return
    check_output(path, *TREE_OUTPUTS)
    took_effect("to")
    if format is None:
        by_suffix = (
            writer.name for writer in WRITTEN.values() if suffix_of(path) in writer.suffixes.split()
        )
        format = next(by_suffix, "newick")
    check_choice("the format", format, sorted(WRITTEN))
    WRITTEN[format].module.write(trees, path, WriteOptions(halve, heights))
