"""Checking everything in a store against its digests and against itself."""

from collections import Counter
from functools import partial
from typing import Any

from treeops.errors import TreeopsError
from treeops.query.outlines import outline_of
from treeops.store import keys, schema
from treeops.store.cells import escaped
from treeops.store.database import Database
from treeops.store.events import all_events, changes_of
from treeops.store.packed import LARGE_TREE
from treeops.store.versions import Version, all_versions, read_outlines, read_tree, read_version
from treeops.tree.checks import columns_of
from treeops.tree.typed import annotation_texts


def _check_version(database: Database, version: Version) -> None:
    def damaged(what: str) -> TreeopsError:
        return TreeopsError(f"{database.folder.name}: the {what} of {version} are damaged")

    holds: dict[Any, Any] = dict(
        database.run(
            "MATCH (:Version {id: $id})-[:HAS]->(t:Tree)-[:HOLDS]->(c:Clade) "
            "RETURN t.position, collect(c.key)",
            id=version.id,
        )
    )
    has_taxa = database.format() > 1
    outlines, named, annotations = [], Counter[str](), Counter[Any]()
    for position, tree in enumerate(read_version(database, version, from_graph=True)):
        if set(holds.get(position, ())) != keys.held_clades(tree, tree.is_rooted).place.keys():
            raise damaged(f"clades of tree {position}")
        if has_taxa:
            outlines.append(outline_of(tree).tobytes())
            named.update(filter(None, tree.leaf_names))
            for key, texts in annotation_texts(columns_of(tree)).items():
                annotations.update((key, text) for text in texts.tolist() if text is not None)
            if tree.n_leaves >= LARGE_TREE:
                tree_id = schema.ids_of(version.id)["low"] + position
                if read_tree(database, tree_id, str(version)) != tree:
                    raise damaged(f"columns of tree {position}")
    if not has_taxa:
        return
    within, ends = "WHERE n.id >= $low AND n.id <= $high", schema.ids_of(version.id)
    taxa = database.run(f"MATCH (n:Node)-[:OF_TAXON]->(x) {within} RETURN x.name, count(*)", **ends)
    is_indexed = read_outlines(database, version).leaves.tobytes() == b"".join(outlines)
    if not is_indexed or dict(map(tuple, taxa)) != {escaped(k): n for k, n in named.items()}:
        raise damaged("taxa")
    edges = f"MATCH (n:Node)-[a:ANNOTATED]->(k) {within} RETURN k.name, a.text, count(*)"
    stored = {(key, text): count for key, text, count in database.run(edges, **ends)}
    if stored != {(escaped(key), escaped(text)): n for (key, text), n in annotations.items()}:
        raise damaged("annotations")


def faults(database: Database) -> list[str]:
    versions, fault_list = all_versions(database), []
    present = {version.id for version in versions}
    if lost := set(database.manifest.versions) - present:
        fault_list.append(f"{database.folder.name}: {len(lost)} of its versions are gone")
    events = all_events(database)
    if len(events) < database.manifest.events:
        fault_list.append(f"{database.folder.name}: some of the events of its taxa are gone")
    checks: list[Any] = [partial(_check_version, database, version) for version in versions]
    for check in checks + [partial(changes_of, database, event) for event in events]:
        try:
            check()
        except TreeopsError as error:
            fault_list.append(str(error))
    if not database.manifest.writing and database.orphans("Node"):  # else they await clearing
        fault_list.append(f"{database.folder.name}: some nodes belong to no version")
    for key, *sides in database.run("MATCH (c:Clade) RETURN c.key, c.side, c.other_side"):
        try:
            is_whole = {keys.short(int(side, 16)) for side in key.split("|")} == set(sides) - {None}
        except ValueError:
            is_whole = False
        if not is_whole:
            return [*fault_list, f"{database.folder.name}: the index of clades is damaged"]
    return fault_list
