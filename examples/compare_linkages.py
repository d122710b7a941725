"""How far apart are the dendrograms that four linkage methods give?"""

from itertools import combinations
from pathlib import Path

from scipy.cluster.hierarchy import linkage

import treeops

zoo = treeops.read_table(Path(__file__).parent / "data" / "zoo.csv", labels="type")
trees = {
    method: treeops.Tree.from_linkage(linkage(zoo.values, method), zoo.names)
    for method in ("single", "complete", "average", "ward")
}
for one, other in combinations(trees, 2):
    print(f"{one} to {other}: {treeops.idist(trees[one], trees[other])}")

print("The largest difference between average and Ward:")
print(treeops.idist(trees["average"], trees["ward"]).regions[0])
