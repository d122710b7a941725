"""The SPR and TBR distances, by agreement forests. docs/subtree-moves.md has the method.

Both trees are canonical and binary, with n leaves and one more, the *handle*, above the root. It
is node 2n - 1. For TBR it is the first leaf by name, and for SPR it stands for the root itself.
A *block* is a set of leaves on which the trees agree, and is worth its size less one. A *forest*
is a set of blocks that share no node in either tree. The distance is n less the best total worth.
"""
