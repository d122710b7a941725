"""Holding everything in a store against its digests and against itself."""

from treeops.errors import TreeopsError
from treeops.store import keys
from treeops.store.database import Database
from treeops.store.records import tree_of
from treeops.store.versions import Version, all_versions, read_version


def _check_version(database: Database, version: Version) -> None:
    holds: dict[int, set[str]] = {}
    for position, key in database.run(
        "MATCH (:Version {id: $id})-[:HAS]->(t:Tree)-[:HOLDS]->(c:Clade) RETURN t.position, c.key",
        id=version.id,
    ):
        holds.setdefault(position, set()).add(key)
    for position, tree in enumerate(map(tree_of, read_version(database, version))):
        if holds.get(position, set()) != keys.held_clades(tree, tree.is_rooted).keys():
            raise TreeopsError(
                f"{database.folder.name}: the clades of tree {position} of {version} are damaged"
            )


def faults(database: Database) -> list[str]:
    versions, found = all_versions(database), []
    present = {version.id for version in versions}
    if lost := set(database.manifest.versions) - present:
        found.append(f"{database.folder.name}: {len(lost)} of its versions are gone")
    for version in versions:
        try:
            _check_version(database, version)
        except TreeopsError as error:
            found.append(str(error))
    if not database.manifest.writing and database.orphans("Node"):  # else they await clearing
        found.append(f"{database.folder.name}: some nodes belong to no version")
    for key, *sides in database.run("MATCH (c:Clade) RETURN c.key, c.side, c.other_side"):
        try:
            is_whole = {keys.short(int(side, 16)) for side in key.split("|")} == set(sides) - {None}
        except ValueError:
            is_whole = False
        if not is_whole:
            return [*found, f"{database.folder.name}: the index of clades is damaged"]
    return found
