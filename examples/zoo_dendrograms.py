"""Write SciPy's dendrograms of the Zoo data as Newick: zoo_dendrograms.py [FOLDER]."""

import sys
from pathlib import Path

from scipy.cluster.hierarchy import linkage

import treeops

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
zoo = treeops.read_table(Path(__file__).parent / "data" / "zoo.csv", labels="type")
for method in ("average", "ward", "single"):
    tree = treeops.Tree.from_linkage(linkage(zoo.values, method), zoo.names)
    treeops.write(tree, folder / f"{method}.nwk")

# The same hierarchy from the rows in reverse, where only tied merges come in another order.
tree = treeops.Tree.from_linkage(linkage(zoo.values[::-1], "single"), zoo.names[::-1])
treeops.write(tree, folder / "single_reversed.nwk")
