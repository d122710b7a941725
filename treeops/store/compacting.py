"""Copying what a store still holds into a new file, since ladybug only marks rows as deleted."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from treeops.errors import TreeopsError
from treeops.store import checking, schema
from treeops.store.database import Database
from treeops.store.versions import all_versions, commit_versions, parent_ids

# Each table's rows, with nodes before their edges. Those of trees are read a version at a time.
_OF_A_VERSION = "WHERE x.id >= $low AND x.id <= $high"
_ROWS = {
    "Topology": "MATCH (x:Topology) RETURN x.*",
    "Clade": "MATCH (x:Clade) RETURN x.*",
    "Tree": f"MATCH (x:Tree) {_OF_A_VERSION} RETURN x.*",
    "Node": f"MATCH (x:Node) {_OF_A_VERSION} RETURN x.*",
    "CHILD": f"MATCH (x:Node)-[:CHILD]->(y:Node) {_OF_A_VERSION} RETURN x.id, y.id",
    "ROOT": f"MATCH (x:Tree)-[:ROOT]->(y:Node) {_OF_A_VERSION} RETURN x.id, y.id",
    "HOLDS": f"MATCH (x:Tree)-[h:HOLDS]->(y:Clade) {_OF_A_VERSION} RETURN x.id, y.key, h.pre",
    "SHAPED": f"MATCH (x:Tree)-[:SHAPED]->(y:Topology) {_OF_A_VERSION} RETURN x.id, y.key",
    "DISTANCE": schema.ALL_DISTANCES,
}


def compact(database: Database) -> None:
    """The old file stays until the new one has passed the check, and one rename swaps them."""
    folder = database.folder
    try:
        with database.writing(replace_with=folder.workshop / folder.database.name):
            folder.workshop.mkdir(mode=0o700)  # the store's own file may be private
            fresh = Database(folder.workshop, create=True, wait=0, name=folder.name)
            try:
                _copy(database, fresh)
                faults = checking.faults(fresh)
            finally:
                fresh.close()
            if faults:
                raise TreeopsError("\n".join([*faults, "nothing was compacted"]))
    except BaseException:
        # Give the room back at once. If another writer has come, it clears the workshop itself.
        with suppress(TreeopsError), database.locked():
            shutil.rmtree(folder.workshop, ignore_errors=True)
        raise


def _copy(old: Database, fresh: Database) -> None:
    versions, parents = all_versions(old), parent_ids(old)

    def rows_of(query: str) -> Iterator[list[Any]]:
        parts = [schema.ids_of(v.id) for v in versions] if _OF_A_VERSION in query else [{}]
        for part in parts:
            with old.execute(query, part) as result:
                yield from result

    with fresh.writing():
        with fresh.copying(list(_ROWS)) as writers:
            for table, query in _ROWS.items():
                writers[table].writerows(rows_of(query))
        commit_versions(fresh, [(version, parents.get(version.id, [])) for version in versions])
