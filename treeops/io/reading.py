"""Reading tree files. The format is told from the content."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from treeops.errors import TreeopsError, check_choice, counted
from treeops.io.formats import FORMATS, ReadOptions
from treeops.io.scanner import Scanner, TreeFile
from treeops.io.text import Source, opened, source_name
from treeops.io.trees.newick.reader import newick_trees
from treeops.runtime.files import PathLike
from treeops.tree import Tree


def read_all(
    source: Source,
    *,
    encoding: str | None = None,
    names: Iterable[Any] | PathLike | None = None,
    halve: bool = False,
    inner_labels: str | None = None,
    keep_brackets: bool = False,
) -> Iterator[Tree]:
    """The trees of a file, one at a time, in memory that does not grow with their number.

    Args:
        source: a path, "-" for standard input, or an open file. It may hold Newick, NEXUS,
            GraphML or a linkage matrix, plain or in gzip.
        encoding: needed only for a code page other than Windows-1252.
        names: the leaves' names, or a file that lists them, for a linkage matrix.
        halve: put a linkage's merges at half their height, as ape and scikit-bio do.
        inner_labels: read numbers at inner nodes as a "name" or as a "support". By default they
            are supports, unless comments give those.
        keep_brackets: square brackets in a bare name are part of it, as in `[Clostridium]_sp`.
    """
    if inner_labels is not None:
        check_choice("inner_labels", inner_labels, ("name", "support"))
    with opened(source, encoding) as stream:
        file, found = TreeFile(stream), False
        reader = next(own.module for own in FORMATS if own.module.recognises(file))
        if names is not None and not hasattr(reader, "TAKES_NAMES"):
            raise TreeopsError(f"{file.name} names its own leaves; names are for a linkage matrix")
        for tree in reader.read(file, ReadOptions(names, halve, inner_labels, keep_brackets)):
            found = True
            yield tree
        if not found:
            cause = "no trees in the file" if file.head.strip() else "empty file"
            raise TreeopsError(f"{file.name}: {cause}")


def pick(trees: Iterable[Tree], index: int | None, source: str) -> Tree:
    """The tree at `index` (negative from the end), or without one the only tree."""
    trees = iter(trees)
    if index is None:
        first, *others = islice(trees, 2)
        if others:
            raise TreeopsError(
                f"{source} holds several trees", "choose one with --index (index=), counting from 0"
            )
        return first
    last: dict[int, Tree] = {}
    count = 0
    for count, tree in enumerate(trees, 1):
        if count - 1 == index:
            return tree
        if index < 0:
            last[count - 1] = tree
            last.pop(count - 1 + index, None)
    if index < 0 and count + index >= 0:
        return last[count + index]
    raise TreeopsError(f"{source} holds {counted(count, 'tree')}, so there is no index {index}")


def read(
    source: Source,
    index: int | None = None,
    *,
    encoding: str | None = None,
    names: Iterable[Any] | PathLike | None = None,
    halve: bool = False,
    inner_labels: str | None = None,
    keep_brackets: bool = False,
) -> Tree:
    """The one tree of a file, or the one at `index` (from 0). See `read_all` for the rest."""
    trees = read_all(
        source,
        encoding=encoding,
        names=names,
        halve=halve,
        inner_labels=inner_labels,
        keep_brackets=keep_brackets,
    )
    return pick(trees, index, source_name(source))


def parse_newick(text: str) -> Tree:
    if not isinstance(text, str):
        raise TreeopsError(f"Newick text is wanted, not a {type(text).__name__}; try treeops.read")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    trees = list(islice(newick_trees(Scanner(iter([text]), "the Newick text"), ReadOptions()), 2))
    if len(trees) != 1:
        cause = "several trees; use treeops.read_all(io.StringIO(text))" if trees else "no tree"
        raise TreeopsError(f"the Newick text holds {cause}")
    return trees[0]
