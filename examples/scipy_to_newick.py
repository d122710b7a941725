"""Take a SciPy dendrogram to Newick and back."""

import numpy as np
from scipy.cluster.hierarchy import dendrogram, fcluster, linkage

from treeops import Tree

towns = ["Aix-en-Provence", "Côte d'Or", "Saint Malo", "Lyon", "Nice"]
Z = linkage([[0.0], [5.0], [9.0], [4.0], [0.5]], "average")

text = Tree.from_linkage(Z, towns).to_newick()
print(text)

# Newick has no row numbers, so the names say which leaf is which row.
back, names = Tree.from_newick(text).to_linkage(towns)
print("same matrix:", np.allclose(back, Z))
print("leaf order:", dendrogram(back, labels=names, no_plot=True)["ivl"])
print("two clusters:", fcluster(back, 2, "maxclust"))
