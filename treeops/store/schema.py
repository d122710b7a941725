"""The tables of the store. docs/store-format.md says what each holds.

The id of a Tree, a Node or a Packed row is its Version's id times 2³², plus its place in that
version. An Event counts as the version with minus its number.

Format 1 lacks a Node's depth and age, and all tables from Taxon and from OF_TAXON on.
"""

ID_BITS = 32

_TYPED = "text STRING, number DOUBLE, date DATE, last_date DATE, numbers DOUBLE[]"
NODE_TABLES = {
    "Topology": "key STRING PRIMARY KEY",
    "Clade": "key STRING PRIMARY KEY, rooted BOOLEAN, size INT64, side INT64, other_side INT64",
    "Tree": "id INT64 PRIMARY KEY, position INT64, name STRING, rooted BOOLEAN, leaves INT64, "
    "leaf_set STRING, is_binary BOOLEAN, about STRING, digest STRING",
    "Node": "id INT64 PRIMARY KEY, tree INT64, pre INT64, post INT64, leaves INT64, name STRING, "
    "length DOUBLE, support DOUBLE, extra STRING, depth DOUBLE, age DOUBLE",
    "Version": "id INT64 PRIMARY KEY, name STRING, number INT64, trees INT64, created STRING, "
    "operation STRING, sources STRING, digest STRING",
    "Taxon": "key INT64 PRIMARY KEY, name STRING",
    "Key": "key INT64 PRIMARY KEY, name STRING",
    "Event": "number INT64 PRIMARY KEY, created STRING, operation STRING, sources STRING, "
    "keys STRING, changes INT64, digest STRING",
    "Packed": "id INT64 PRIMARY KEY, owner INT64, data STRING",
}
EDGE_TABLES = {
    "CHILD": "FROM Node TO Node",
    "ROOT": "FROM Tree TO Node",
    "HOLDS": "FROM Tree TO Clade, pre INT64",
    "SHAPED": "FROM Tree TO Topology",
    "HAS": "FROM Version TO Tree",
    "DERIVED_FROM": "FROM Version TO Version",
    "DISTANCE": "FROM Topology TO Topology, lower INT64, upper INT64, effort DOUBLE",
    "OF_TAXON": "FROM Node TO Taxon",
    "ANNOTATED": f"FROM Node TO Key, {_TYPED}",
    "VALUE": f"FROM Taxon TO Key, {_TYPED}, event INT64",
    "FORMER": f"FROM Taxon TO Key, {_TYPED}, event INT64, replaced INT64",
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
