"""Writing tree files."""

import os
from collections.abc import Iterable
from itertools import islice

from treeops.errors import TreeopsError, check_choice
from treeops.runtime.files import TREE_OUTPUTS, PathLike, check_output, suffix_of, writing_text
from treeops.io.trees.newick.writer import newick_text
from treeops.io.trees.nexus import write_nexus
from treeops.tree import Tree, check_tree

FORMATS = ("newick", "nexus", "linkage", "graphml")
_BY_SUFFIX = {
    **dict.fromkeys((".nex", ".nexus", ".nxs", ".trees", ".t"), "nexus"),
    **dict.fromkeys((".csv", ".tsv", ".npy"), "linkage"),
    **dict.fromkeys((".graphml", ".xml"), "graphml"),
}


def _format_for(path: PathLike, format: str | None) -> str:
    check_output(path, *TREE_OUTPUTS)
    if format is None:
        return _BY_SUFFIX.get(suffix_of(path), "newick")
    check_choice("the format", format, FORMATS)
    return format


def write(
    trees: Tree | Iterable[Tree],
    path: PathLike,
    format: str | None = None,
    *,
    halve: bool = False,
    heights: str = "lengths",
) -> None:
    """Write one tree or many. A failure leaves an older file at `path` whole.

    Args:
        path: a file, or "-" for standard output. A name that ends in .gz is packed.
        format: "newick", "nexus", "linkage" or "graphml"; by default the suffix tells.
        halve, heights: for a linkage matrix, as in `Tree.to_linkage`.
    """
    if not isinstance(path, str | os.PathLike):
        raise TreeopsError(
            f"write takes trees and then a path, not a {type(path).__name__}; to_newick gives text"
        )
    format = _format_for(path, format)
    trees = map(check_tree, trees if isinstance(trees, Iterable) else [trees])
    if format == "linkage":
        from treeops.io.trees.linkage import write_linkage

        first = list(islice(trees, 2))
        if len(first) != 1:
            raise TreeopsError("a linkage matrix holds one tree", "choose one with --index")
        write_linkage(*first[0].to_linkage(halve=halve, heights=heights), path)
        return
    with writing_text(path) as file:
        if format == "newick":
            for tree in trees:
                file.write(newick_text(tree) + "\n")
        elif format == "nexus":
            write_nexus(trees, file)
        else:
            from treeops.io.trees.graphml import write_graphml

            write_graphml(trees, file)
