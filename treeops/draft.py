"""A tree under edit: plain lists that change in place, and become a Tree at the end."""

from collections.abc import Iterable
from functools import cached_property

from treeops import arrays
from treeops.names import name_list
from treeops.node import BARE, Node, added_lengths, with_branch, with_weight, without_weight
from treeops.tree import LeafIndex, Tree, assemble, check_tree, with_rooting


class Draft:
    """Nodes keep the numbers that they had in `source`; new ones are added at the end."""

    def __init__(self, source: Tree, branch_keys: str | Iterable[str] = ()) -> None:
        self.source = check_tree(source)
        self.parent: list[int] = source.parents.tolist()
        self.children = arrays.children_of(self.parent)
        self.nodes = list(source.nodes)
        self.root = 0
        self.branch_keys = name_list(branch_keys, may_be_empty=True)
        self.nodes[0], self._weight = without_weight(self.nodes[0])

    @cached_property
    def leaf(self) -> LeafIndex:
        return LeafIndex(self.source)

    def finish(self, rooted: bool | None = None) -> Tree:
        """The edited tree. It reads as rooted if the source did, unless `rooted` says."""
        source = self.source
        about = {"rooted": source.rooted, "name": source.name, "comments": source.comments}
        nodes = self.nodes
        if self._weight:
            nodes = list(nodes)
            nodes[self.root] = with_weight(nodes[self.root], self._weight)
        tree = assemble(self.children, nodes, self.root, row_names=source.row_names, **about)
        return with_rooting(tree, source.is_rooted if rooted is None else rooted)

    def preorder(self) -> list[int]:
        return arrays.preorder(self.children, self.root)[0]

    def ancestors(self, node: int) -> list[int]:
        """From `node` up to the root."""
        path = [node]
        while self.parent[path[-1]] >= 0:
            path.append(self.parent[path[-1]])
        return path

    def common_ancestor(self, names: Iterable[str]) -> int:
        leaves = [self.leaf[name] for name in name_list(names)]
        path = self.ancestors(leaves[0])
        height = {node: step for step, node in enumerate(path)}
        highest = 0
        for node in leaves[1:]:
            while node not in height:
                height[node] = 0  # what lies above has been counted
                node = self.parent[node]
            highest = max(highest, height[node])
        return path[highest]

    def add(self, node: Node = BARE, children: Iterable[int] = ()) -> int:
        self.nodes.append(node)
        self.parent.append(-1)
        self.children.append([])
        self.set_children(len(self.nodes) - 1, children)
        return len(self.nodes) - 1

    def set_children(self, node: int, children: Iterable[int]) -> None:
        self.children[node] = list(children)
        for child in self.children[node]:
            self.parent[child] = node

    def put_in_place_of(self, old: int, new: int) -> None:
        above = self.parent[new] = self.parent[old]
        if above < 0:
            self.root = new
        else:
            self.children[above][self.children[above].index(old)] = new

    def divide_branch(self, node: int, share: float = 0.5) -> int:
        """A new node on the branch above `node`, `share` of the way up."""
        length = self.nodes[node].length
        middle = self.add()
        if length is not None:
            self.nodes[node] = self.nodes[node]._replace(length=length * share)
            self.nodes[middle] = Node(length=length - length * share)
        self.put_in_place_of(node, middle)
        self.set_children(middle, [node])
        return middle

    def join_branches(self, upper: int, lower: int) -> None:
        """Give `lower` the branch of `upper` too. Lengths add; its own other values win."""
        above, below = self.nodes[upper], self.nodes[lower]
        if self.children[lower] and below.support is None and above.support is not None:
            joined = with_branch(below, above, self.branch_keys)
        else:
            joined = below
        has_no_branch = upper == self.root and above.length is None
        length = below.length if has_no_branch else added_lengths(above.length, below.length)
        self.nodes[lower] = joined._replace(length=length)

    def splice(self, node: int) -> None:
        """Take out a node that has one child."""
        (child,) = self.children[node]
        self.join_branches(node, child)
        self.put_in_place_of(node, child)

    def splice_all(self, candidates: Iterable[int] | None = None) -> None:
        """Take out the nodes with one child (among `candidates`), in time linear in the tree."""
        nodes = range(len(self.nodes)) if candidates is None else candidates
        passed = {node for node in nodes if len(self.children[node]) == 1}
        if not passed:
            return
        survivor: dict[int, int] = {}
        for node in reversed(self.preorder()):
            self.set_children(node, [survivor.get(c, c) for c in self.children[node]])
            if node in passed:
                survivor[node] = self.children[node][0]
                self.join_branches(node, survivor[node])
        self.root = survivor.get(self.root, self.root)
        self.parent[self.root] = -1

    def drop_stem(self) -> None:
        """Make the first fork the root."""
        while len(self.children[self.root]) == 1:
            self.splice(self.root)

    def turn_to(self, node: int) -> None:
        """Make an inner node the root. Each branch on the way keeps its values as it turns."""
        path = self.ancestors(node)
        before = [self.nodes[step] for step in path]
        for place, (lower, upper) in enumerate(zip(path, path[1:])):
            self.children[upper].remove(lower)
            self.children[lower].append(upper)
            self.parent[upper] = lower
            self.nodes[upper] = with_branch(before[place + 1], before[place], self.branch_keys)
        self.nodes[node] = with_branch(before[0], before[-1], self.branch_keys)
        self.root, self.parent[node] = node, -1
        if len(path) > 1 and len(self.children[path[-1]]) == 1:
            self.splice(path[-1])

    def hang_from(self, name: str) -> None:
        """Root at the fork next to a leaf, and make that leaf the root's first child."""
        leaf = self.leaf[name]
        self.splice_all()
        if self.parent[leaf] == self.root and len(self.children[self.root]) == 2:
            fork = next(child for child in self.children[self.root] if child != leaf)
        else:
            fork = self.parent[leaf]
        if fork >= 0 and self.children[fork]:
            self.turn_to(fork)
        if fork >= 0:
            self.children[self.root].sort(key=lambda child: child != leaf)


def working_tree(tree: Tree, rooted: bool) -> Tree:
    """The rooted tree that moves and clusters refer to.

    Nodes with one child are passed through. An unrooted tree is hung from the leaf whose name
    sorts first, and that leaf is left out.
    """
    if rooted and not (arrays.child_counts(tree.parents) == 1).any():
        return tree
    draft = Draft(tree)
    if rooted or tree.n_leaves == 1:
        draft.splice_all()
    else:
        draft.hang_from(min(tree.leaf_names))
        del draft.children[draft.root][0]
        draft.drop_stem()
    return assemble(draft.children, draft.nodes, draft.root, rooted=True)
