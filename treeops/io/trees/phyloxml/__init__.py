"""PhyloXML: one <phylogeny> a tree, of nested <clade>s."""

from treeops.io.tree_file import TreeFile
from treeops.io.trees.phyloxml.reader import read
from treeops.io.trees.phyloxml.writer import write
from treeops.io.trees.xml import root_element

__all__ = ["read", "recognises", "write"]


def recognises(file: TreeFile) -> bool:
    return root_element(file) in ("phyloxml", "phylogeny", "recphylo")
