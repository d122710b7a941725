"""Writing tree files."""

import os
from collections.abc import Iterable

from treeops.errors import TreeopsError, check_choice
from treeops.io.formats import WRITTEN, WriteOptions
from treeops.io.trimming import Trimming
from treeops.runtime.files import TREE_OUTPUTS, PathLike, check_output, suffix_of
from treeops.tree import Tree, check_tree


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
        path: a file, or "-" for standard output. A final .gz, .bz2, .xz or .zst packs it.
        format: "newick", "nexus", "phyloxml", "json", "edges", "linkage" or "graphml"; by default
            the suffix tells.
        halve, heights: for a linkage matrix, as in `Tree.to_linkage`.
        plain: no comments and no marks, and supports as inner labels, as every program reads.
        lengths, supports, inner_names: False leaves them out.
        digits: round lengths and supports to this many significant digits.
    """
    if not isinstance(path, str | os.PathLike):
        raise TreeopsError(
            f"write takes trees and then a path, not a {type(path).__name__}; to_newick gives text"
        )
    check_output(path, *TREE_OUTPUTS)
    if format is None:
        by_suffix = (
            own.name for own in WRITTEN.values() if suffix_of(path) in own.suffixes.split()
        )
        format = next(by_suffix, "newick")
    check_choice("the format", format, sorted(WRITTEN))
    trees = map(check_tree, trees if isinstance(trees, Iterable) else [trees])
    trees = map(Trimming(plain, lengths, supports, inner_names, digits).apply, trees)
    WRITTEN[format].module.write(trees, path, WriteOptions(halve, heights))
