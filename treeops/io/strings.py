"""One tree from a string of Newick, and to one."""

from itertools import islice

from treeops.errors import TreeopsError
from treeops.io.formats import ReadOptions
from treeops.io.trees.newick.reader import newick_trees, parse_tree
from treeops.io.trees.newick.scanner import Scanner
from treeops.io.trees.newick.writer import newick_text
from treeops.io.trimming import Trimming
from treeops.tree import Tree


def from_newick(text: str) -> Tree:
    """Read a tree from Newick text.

    Args:
        text: one tree. It is never taken for a file's path; `treeops.read` reads files.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the text is not one tree. The message gives the line and the column.

    >>> Tree.from_newick("((a,b),c);").leaf_names
    ['a', 'b', 'c']
    """
    if not isinstance(text, str):
        raise TreeopsError(f"Newick text is wanted, not {type(text).__name__}; try treeops.read")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    entries = newick_trees(Scanner(iter([text]), "the Newick text"), ReadOptions())
    trees = [*map(parse_tree, islice(entries, 2))]
    if len(trees) != 1:
        cause = "several trees; use treeops.read_all(io.StringIO(text))" if trees else "no tree"
        raise TreeopsError(f"the Newick text holds {cause}")
    return trees[0]


def to_newick(
    tree: Tree,
    *,
    plain: bool = False,
    lengths: bool = True,
    supports: bool = True,
    inner_names: bool = True,
    digits: int | None = None,
) -> str:
    """The tree as Newick text.

    Args:
        plain: no comments and no flags, and supports as inner labels, as every program reads.
        lengths: False leaves out the branch lengths.
        supports: False leaves out the supports.
        inner_names: False leaves out the names of inner nodes.
        digits: round lengths and supports to this many significant digits.

    Returns:
        One line, from which every name, length and comment reads back the same.

    Raises:
        TreeopsError: if `digits` is less than 1.

    >>> Tree.from_newick("(a:0.126,b[&x=1]:2);").to_newick(plain=True, digits=2)
    '(a:0.13,b:2.0);'
    """

    return newick_text(Trimming(plain, lengths, supports, inner_names, digits).apply(tree))
