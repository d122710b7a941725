"""The tables of store format 1. docs/store.md says what each holds.

The id of a Tree or a Node is its Version's id times 2³², plus its place in that version.
"""

ID_BITS = 32

NODE_TABLES = {
    "Topology": "key STRING PRIMARY KEY",
    "Clade": "key STRING PRIMARY KEY, rooted BOOLEAN, size INT64, side INT64, other_side INT64",
    "Tree": "id INT64 PRIMARY KEY, position INT64, name STRING, rooted BOOLEAN, leaves INT64, "
    "leaf_set STRING, is_binary BOOLEAN, about STRING, digest STRING",
    "Node": "id INT64 PRIMARY KEY, tree INT64, pre INT64, post INT64, leaves INT64, name STRING, "
    "length DOUBLE, support DOUBLE, extra STRING",
    "Version": "id INT64 PRIMARY KEY, name STRING, number INT64, trees INT64, created STRING, "
    "operation STRING, sources STRING, digest STRING",
}
EDGE_TABLES = {
    "CHILD": "FROM Node TO Node",
    "ROOT": "FROM Tree TO Node",
    "HOLDS": "FROM Tree TO Clade, pre INT64",
    "SHAPED": "FROM Tree TO Topology",
    "HAS": "FROM Version TO Tree",
    "DERIVED_FROM": "FROM Version TO Version",
    "DISTANCE": "FROM Topology TO Topology, lower INT64, upper INT64, effort DOUBLE",
}
STATEMENTS = [
    *(f"CREATE NODE TABLE IF NOT EXISTS {name}({rest})" for name, rest in NODE_TABLES.items()),
    *(f"CREATE REL TABLE IF NOT EXISTS {name}({rest})" for name, rest in EDGE_TABLES.items()),
]
ALL_DISTANCES = (
    "MATCH (a:Topology)-[d:DISTANCE]->(b:Topology) RETURN a.key, b.key, d.lower, d.upper, d.effort"
)


def ids_of(version: int) -> dict[str, int]:
    """The parameters `low` and `high`, between which a version's trees and nodes lie."""
    return {"low": version << ID_BITS, "high": (version + 1 << ID_BITS) - 1}


def position_of(tree_id: int) -> int:
    return tree_id & (1 << ID_BITS) - 1
