"""Nested JSON objects as nodes, and their values as annotations."""

from collections.abc import Mapping

from treeops.errors import TreeopsError
from treeops.io.trees.building import check_node_count, shown_briefly
from treeops.runtime.hints import JsonObject, JsonValue

# d3 moves the children of a folded node to `_children`, and newick.js says `branchset`.
CHILDREN_KEYS = ("children", "_children", "branchset")
_DEEPEST_VALUE = 20  # far past any real annotation; what nests further is a tree of another kind
Object = JsonObject


def in_preorder(root: Object) -> tuple[list[Object], list[int]]:
    """The objects under `root`, and each one's parent. A child may be a bare name."""
    ordered_nodes: list[Object] = []
    parents: list[int] = []
    pending: list[object] = [root]
    above = [-1]
    while pending:
        node = pending.pop()
        parents.append(above.pop())
        if type(node) is not dict:
            if not isinstance(node, str | int):
                raise TreeopsError(f"a child must be an object, not {shown_briefly(node)}")
            node = {"name": node}
        below = node.pop("children", None)
        if "_children" in node or "branchset" in node:
            for key in CHILDREN_KEYS[1:]:
                below = _united(below, node.pop(key, None))
        if below:
            if type(below) is not list:
                raise TreeopsError(f"children must be a list, not {shown_briefly(below)}")
            pending.extend(reversed(below))
            above.extend([len(ordered_nodes)] * len(below))
        ordered_nodes.append(node)
    check_node_count(len(ordered_nodes))
    return ordered_nodes, parents


def _united(shown: object, folded: object) -> JsonValue:
    """The children of two lists. d3 programs may keep a child in both."""
    if not (shown and folded):
        return shown or folded
    if type(shown) is not list or type(folded) is not list:
        return folded if type(shown) is list else shown  # for the caller to refuse
    known = {*map(_identity, shown)}
    return shown + [child for child in folded if _identity(child) not in known]


def _identity(child: object) -> tuple[str, ...]:
    """The plain values of a child, and of its first descendants down to a leaf."""
    identity = []
    while type(child) is dict:
        identity.append(repr(sorted(i for i in child.items() if type(i[1]) in (str, int))))
        below = next((child[key] for key in CHILDREN_KEYS if child.get(key)), None)
        child = below[0] if type(below) is list else None
    return (*identity, shown_briefly(child) if type(child) is list else repr(child))


def text_of(value: object, depth: int = 0) -> str:
    """A list is put in braces, as BEAST writes it."""
    if isinstance(value, str):
        return value
    if depth > _DEEPEST_VALUE:
        raise TreeopsError("a node's value nests too deeply; children stand under 'children'")
    if isinstance(value, dict):
        value = [f"{key}={text_of(part, depth + 1)}" for key, part in value.items()]
    if isinstance(value, list):
        return "{" + ",".join(text_of(part, depth + 1) for part in value) + "}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def annotations_of(values: Mapping[str, JsonValue]) -> dict[str, str]:
    """{"a": {"value": 1, "b": 2}} gives a=1 and a.b=2. What is empty gives nothing."""
    annotations = {}
    for key, value in values.items():
        if type(value) is not dict:
            if value is not None and value != []:
                annotations[key] = text_of(value)
            continue
        for part, inner in value.items():
            if inner is not None and inner != [] and inner != {}:
                annotations[key if part == "value" else f"{key}.{part}"] = text_of(inner)
    return annotations
