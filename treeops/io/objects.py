"""Trees to and from the objects of ete3, DendroPy, networkx and rustworkx."""

import json
import math
import re
import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import rustworkx as rx

from treeops.errors import TreeopsError, listed, shown
from treeops.io.trees.newick.fields import inner_label
from treeops.runtime.hints import JsonValue
from treeops.tree import Tree, arrays
from treeops.tree.annotations import Items, comment_of, support_in_comments
from treeops.tree.node import Node

if TYPE_CHECKING:
    import dendropy
    from networkx import Graph

_SERIAL = re.compile(r"(?:t[0-9]+)?n?[0-9]+")
_LENGTH_KEYS = ("length", "branch_length", "weight")
_COMMENT_KEYS = ("comments", "branch_comments")


def attributes_of(node: Node) -> dict[str, object]:
    """A node's present values as plain attributes. Comments are a JSON list, as GraphML needs."""
    values = {key: value for key, value in node._asdict().items() if value not in (None, ())}
    return {key: json.dumps(v) if key in _COMMENT_KEYS else v for key, v in values.items()}


def tree_attributes_of(tree: Tree) -> dict[str, object]:
    comments = json.dumps(tree.comments) if tree.comments else None
    about = {"rooted": tree.rooted, "name": tree.name, "comments": comments}
    return {key: value for key, value in about.items() if value is not None}


def _comments(value: JsonValue) -> tuple[str, ...]:
    if isinstance(value, str):
        try:
            parsed = json.loads(value)
        except (ValueError, RecursionError):
            parsed = None
        value = parsed if isinstance(parsed, list) else [value]
    return tuple(map(str, value or ()))


def _number(value: JsonValue, what: str) -> float | None:
    try:
        if value is None or math.isfinite(number := float(value)):
            return None if value is None else number
    except (TypeError, ValueError):
        pass
    raise TreeopsError(f"the {what} {shown(value)} is not a number")


def node_of(attributes: Mapping[str, object]) -> Node:
    """The inverse of `attributes_of`. Other attributes become annotations."""
    rest = dict(attributes)
    name = rest.pop("name" if "name" in rest else "label", None)
    length = next((rest.pop(key) for key in _LENGTH_KEYS if key in rest), None)
    support, support_label = rest.pop("support", None), rest.pop("support_label", None)
    comments, branch_comments = (_comments(rest.pop(key, ())) for key in _COMMENT_KEYS)
    return Node(
        None if name is None else str(name),
        _number(length, "length"),
        _number(support, "support"),
        None if support_label is None else str(support_label),
        comments + comment_of(rest),
        branch_comments,
    )


def tree_of_graph(
    values: Mapping[Any, Mapping[str, Any]],
    edges: Sequence[tuple[Any, Any, Mapping[str, Any]]],
    directed: bool,
    root: Hashable | None,
    about: Mapping[str, Any],
) -> Tree:
    """The tree of any library's graph. Children keep the order of their edges."""
    number = {key: place for place, key in enumerate(values)}
    keys = list(values)
    shape = rx.PyGraph()
    shape.add_nodes_from(keys)
    if unknown := [end for edge in edges for end in edge[:2] if end not in number]:
        raise TreeopsError(f"an edge leads to {shown(unknown[0])}, which is not a node")
    shape.add_edges_from([(number[a], number[b], branch) for a, b, branch in edges])
    if not keys or len(edges) != len(keys) - 1 or not rx.is_connected(shape):
        raise TreeopsError(
            f"the graph is not a tree: it has {len(keys):,} nodes and {len(edges):,} edges, "
            f"in {rx.number_connected_components(shape):,} connected parts"
        )
    rooted = about.get("rooted")
    if root is not None:
        if root not in number:
            raise TreeopsError(f"the root {shown(root)} is not a node of the graph")
        top = number[root]
    elif directed:
        tops = [sorted(set(range(len(keys))) - {number[e[side]] for e in edges}) for side in (1, 0)]
        if all(len(roots) != 1 for roots in tops):
            raise TreeopsError(f"the graph has several roots: {listed([keys[t] for t in tops[0]])}")
        top = next(roots[0] for roots in tops if len(roots) == 1)
    else:
        top = next((node for node in range(len(keys)) if shape.degree(node) > 1), 0)
        rooted = False if rooted is None else rooted
    parent = {child: above for above, child in rx.dfs_edges(shape, top)}
    children: list[list[int]] = [[] for _ in keys]
    attributes = list(values.values())
    for a, b, branch in edges:
        child = number[b] if parent.get(number[b]) == number[a] else number[a]
        children[parent[child]].append(child)
        edge_values = {
            f"edge_{key}" if key in ("name", "label") else key: v for key, v in branch.items()
        }
        attributes[child] = {**edge_values, **attributes[child]}
    nodes = [node_of(entry) for entry in attributes]
    has_no_names = all(node.name is None for node in nodes)
    for place, key in enumerate(keys):  # a node without a name may be known by its key
        is_telling, is_leaf = (
            isinstance(key, str) and not _SERIAL.fullmatch(key),
            not children[place],
        )
        if nodes[place].name is None and is_telling + is_leaf + has_no_names >= 2:
            nodes[place] = nodes[place]._replace(name=str(key))
    rooted = None if rooted is None else str(rooted).lower() in ("true", "1")
    name = str(about["name"]) if about.get("name") else None
    comments = _comments(about.get("comments"))
    order, parents = arrays.preorder(children, top)
    return Tree(
        parents, [nodes[node] for node in order], rooted=rooted, name=name, comments=comments
    )


def from_networkx(graph: Any, root: Any = None) -> Tree:
    """The tree of a networkx graph.

    Args:
        graph: directed from parent to child, or undirected.
        root: the node to root it at.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the graph is no tree, or has several roots.

    >>> import networkx
    >>> Tree.from_networkx(networkx.DiGraph([("r", "a"), ("r", "b")])).to_newick()
    '(a,b)r;'
    """
    values = dict(graph.nodes(data=True))
    return tree_of_graph(
        values, list(graph.edges(data=True)), graph.is_directed(), root, graph.graph
    )


def to_networkx(tree: Tree) -> "Graph":
    """The tree for networkx.

    Returns:
        A DiGraph on the nodes' numbers, with their values as attributes.

    >>> list(Tree.from_newick("(a,b);").to_networkx().edges)
    [(0, 1), (0, 2)]
    """
    import networkx as nx

    graph = nx.DiGraph(**tree_attributes_of(tree))
    graph.add_nodes_from(enumerate(map(attributes_of, tree.nodes)))
    for child, parent in enumerate(tree.parents.tolist()[1:], 1):
        length = tree.nodes[child].length
        graph.add_edge(parent, child, **({} if length is None else {"length": length}))
    return graph


def from_rustworkx(graph: Any, root: int | None = None) -> Tree:
    """The tree of a rustworkx graph.

    Args:
        graph: one whose payloads are `Node` records, dictionaries of values, or names.
        root: the index of the node to root it at.

    Returns:
        The tree.

    Raises:
        TreeopsError: if the graph is no tree, or has several roots.

    >>> Tree.from_rustworkx(Tree.from_newick("(a,b);").graph).to_newick()
    '(a,b);'
    """

    def attributes(payload: Any, key: str) -> Mapping[str, object]:
        if isinstance(payload, Node):
            return attributes_of(payload)
        return (
            payload if isinstance(payload, Mapping) else {} if payload is None else {key: payload}
        )

    values = {node: attributes(graph[node], "name") for node in graph.node_indices()}
    edges = [(a, b, attributes(payload, "length")) for a, b, payload in graph.weighted_edge_list()]
    about = graph.attrs if isinstance(graph.attrs, Mapping) else {}
    return tree_of_graph(values, edges, isinstance(graph, rx.PyDiGraph), root, about)


# ete3 has a length and a support on every node, so `treeops_node` keeps what was absent.
_ETE3_OWN = {"name", "dist", "support"}


def to_ete3(tree: Tree) -> Any:
    """The tree for ete3.

    Returns:
        An ete3 tree, with the annotations as features.

    >>> Tree.from_newick("(a,b);").to_ete3().get_leaf_names()
    ['a', 'b']
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import ete3

    made: list[Any] = []
    for node, parent in zip(tree.nodes, tree.parents.tolist()):
        length = 0.0 if parent < 0 and node.length is None else node.length
        twin = ete3.TreeNode(name=node.name, dist=length, support=node.support)
        twin.treeops_node = (node, twin.dist, twin.support)
        for key, value in node.annotations.items():
            if not hasattr(twin, key):
                twin.add_feature(key, value)
        made.append(twin if parent < 0 else made[parent].add_child(twin))
    made[0].treeops_tree = {"rooted": tree.rooted, "name": tree.name, "comments": tree.comments}
    return made[0]


def from_ete3(root: Any) -> Tree:
    """The tree under an ete3 node.

    Args:
        root: the node. Lengths or supports that are all 1 count as absent, as ete3 invents
            those.

    Returns:
        The tree, with the features as annotations.

    Raises:
        TreeopsError: if a length or a support is not a number.

    >>> import ete3
    >>> Tree.from_ete3(ete3.Tree("(a:1,b:2);")).leaf_names
    ['a', 'b']
    """
    twins = list(root.traverse("preorder"))
    has_lengths = any(twin.dist != 1 for twin in twins[1:])
    has_supports = any(twin.support != 1 for twin in twins)
    nodes = []
    for twin in twins:
        length, support = twin.dist, twin.support
        if hasattr(twin, "treeops_node"):
            node, length_then, support_then = twin.treeops_node
            length = node.length if length == length_then else length
            support = node.support if support == support_then else support
        else:
            node = Node()
            if (length in (0, 1)) if twin is root else not has_lengths:
                length = None
            if support == 1 and (not has_supports or twin is root or not twin.children):
                support = None
        known = node.annotations
        features = {key: getattr(twin, key) for key in sorted(twin.features - _ETE3_OWN)}
        new = comment_of({key: value for key, value in features.items() if known.get(key) != value})
        name = node.name if twin.name == (node.name or "") else str(twin.name) or None
        nodes.append(
            node._replace(name=name, length=length, support=support, comments=node.comments + new)
        )
    number = {id(twin): place for place, twin in enumerate(twins)}
    parents = [-1, *(number[id(twin.up)] for twin in twins[1:])]
    return Tree(parents, nodes, **getattr(root, "treeops_tree", {}))


def to_rustworkx(tree: Tree) -> rx.PyDiGraph:
    """The tree for rustworkx.

    Returns:
        A copy of `graph` that is safe to change.

    >>> Tree.from_newick("(a,b);").to_rustworkx().num_nodes()
    3
    """
    return tree.graph.copy()


def from_dendropy(tree: "dendropy.Tree") -> Tree:
    """The tree of a DendroPy tree.

    Args:
        tree: it is read as its Newick would be, so a number as an inner label is a support.

    Returns:
        The tree, with its name, rooting flag, weight, annotations and comments.

    Raises:
        TreeopsError: if this is no DendroPy tree.

    >>> import dendropy
    >>> Tree.from_dendropy(dendropy.Tree.get(data="((a_1,b)90:1,c);", schema="newick")).to_newick()
    "(('a 1',b)90:1.0,c);"
    """
    if not hasattr(tree, "seed_node"):
        raise TreeopsError(f"a DendroPy Tree is wanted, not a {type(tree).__name__}")

    def comments_of(*owners: "dendropy.Annotable") -> tuple[str, ...]:
        values = {
            entry.name: Items(entry.value) if isinstance(entry.value, list | tuple) else entry.value
            for owner in owners
            for entry in owner.annotations
        }
        return (*comment_of(values), *(text for owner in owners for text in owner.comments))

    twins, nodes = [*tree.preorder_node_iter()], []
    for twin in twins:
        name, support, spelling = twin.taxon.label if twin.taxon else twin.label, None, None
        if name is not None and not twin.taxon and twin.is_internal():
            name, support, spelling = inner_label(str(name), str(name).startswith("["), None)
        comments = comments_of(twin, twin.edge)
        support = support_in_comments(comments, twin.is_internal()) if support is None else support
        nodes.append(Node(name, _number(twin.edge.length, "length"), support, spelling, comments))
    number = {id(twin): place for place, twin in enumerate(twins)}
    parents = [-1, *(number[id(twin.parent_node)] for twin in twins[1:])]
    weight = () if tree.weight in (None, 1) else (f"&W {tree.weight}",)
    return Tree(
        parents, nodes, rooted=tree.is_rooted, name=tree.label, comments=weight + comments_of(tree)
    )
