"""Start from Ward's dendrogram of the Iris data, raise its revenue, and then its purity."""

from pathlib import Path

from scipy.cluster.hierarchy import linkage

import treeops

iris = treeops.read_table(Path(__file__).parent / "data" / "iris.csv", labels="species")
ward = treeops.Tree.from_linkage(linkage(iris.values, "ward"))
print("Ward:", treeops.score(ward, iris.values))

w = treeops.gaussian(iris.values)
for moves in ("nni", "spr"):
    result = treeops.local_search(ward, w, moves)
    print("then:", result)

print("the trees differ by:", treeops.idist(ward, result.tree))
near = treeops.cluster(iris.values, similarity="knn", start=ward)
for name, tree in (("before", ward), ("after", result.tree), ("on neighbours", near.tree)):
    print(f"purity {name}: {treeops.purity(tree, iris.labels):.3f}")
