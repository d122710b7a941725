"""Reroot, prune and compare two phylogenies. The trees are made up."""

import treeops
from treeops import Tree, edit

one = Tree.from_newick(
    "(((human:6,chimp:6)98:2,gorilla:8)100:7,orangutan:15,(gibbon:19,(macaque:9,baboon:9)99:20)85:4);"
)
other = Tree.from_newick(
    "((human:7,(chimp:6,gorilla:7)61:1)97:8,(orangutan:16,gibbon:18)52:1,macaque:33);"
)

one = edit.prune(edit.reroot(one, ["macaque", "baboon"]), "baboon")
other = edit.reroot(other, "macaque")
print(treeops.draw.text(one, width=50))

distance = treeops.idist(one, other)
print(distance)
for move, tree in zip(["start", *distance.moves], treeops.replay_steps(one, distance.moves)):
    print(f"{move}\n    {tree.to_newick()}")

print("without the weak branches:", treeops.idist(one, other, min_support=70))
