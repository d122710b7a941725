"""Newick. ete3 reads and writes the structure, and the modules here all that is said of nodes."""

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from treeops.errors import inform
from treeops.io.formats import ReadOptions, WriteOptions
from treeops.io.trees.newick.reader import Unparsed, newick_trees
from treeops.io.trees.newick.writer import newick_pieces
from treeops.runtime.files import PathLike, writing_text
from treeops.tree import Tree

if TYPE_CHECKING:
    from treeops.io.tree_file import TreeFile


_BY_NUMBER = re.compile(r"(?i)tree_?[0-9]+")  # the name that NEXUS gives a tree without one


def recognises(file: "TreeFile") -> bool:
    return True


def read(file: "TreeFile", options: ReadOptions) -> Iterator[Unparsed]:
    return newick_trees(file.scanner, options)


def write(trees: Iterable[Tree], path: PathLike, options: WriteOptions) -> None:
    with writing_text(path) as file:
        written, has_names = 0, False
        for tree in trees:
            file.writelines([*newick_pieces(tree, None, written), "\n"])  # whole, or not at all
            written += tree.n_nodes
            has_names = has_names or bool(tree.name and not _BY_NUMBER.fullmatch(tree.name))
    if has_names:
        inform("Newick has no names for trees, so those were left out; NEXUS keeps them")
