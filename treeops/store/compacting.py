"""Building a store's database anew from its trees and events.

That compacts it, since ladybug only marks rows as deleted, and it migrates an older format.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from tempfile import TemporaryDirectory

from treeops.errors import TreeopsError
from treeops.runtime.files import PathLike
from treeops.store import checking, schema
from treeops.store.database import Database
from treeops.store.events import all_events, changes_of, load_events, restricted
from treeops.store.folder import FORMAT
from treeops.store.loading import loading
from treeops.store.taxa import taxa_in
from treeops.store.versions import all_versions, commit_versions, parent_ids, read_version


def _rebuilt(old: Database, place: PathLike, forget_taxa: bool = False) -> Database:
    versions, parents = all_versions(old), parent_ids(old)
    events = ((event, changes_of(old, event)) for event in all_events(old))
    if forget_taxa and old.last_event():
        kept = set(taxa_in(old, versions).tolist())
        events = ((event, restricted(changes, kept)) for event, changes in events)
    fresh = Database(place, create=True, wait=0, name=old.folder.name)
    with fresh.writing():
        with loading(fresh) as loader:
            for version in versions:
                loader.trees(version.id, read_version(old, version))
            for one, other, *bounds in old.run(schema.ALL_DISTANCES):
                ends = loader.topology(one), loader.topology(other)
                loader.rows["DISTANCE"].add(*ends, *bounds)
            loaded = load_events(fresh, loader, events)
        commit_versions(
            fresh, [(version, parents.get(version.id, [])) for version in versions], loaded
        )
    return fresh


def _replace(database: Database, migrating: bool, forget_taxa: bool = False) -> None:
    """The old file stays until the new one has passed the check, and one rename swaps them."""
    folder = database.folder
    new_file = folder.workshop / folder.database.name
    try:
        with database.writing(replace_with=new_file, backup=migrating) as manifest:
            if migrating and manifest.format == FORMAT:  # another process came first
                return
            folder.workshop.mkdir(mode=0o700)  # the store's own file may be private
            fresh = _rebuilt(database, folder.workshop, forget_taxa)
            try:
                faults = checking.faults(fresh)
            finally:
                fresh.close()
            if faults:
                raise TreeopsError("\n".join([*faults, "the store was left as it was"]))
    except BaseException:
        # Give the room back at once. If another writer has come, it clears the workshop itself.
        with suppress(TreeopsError), database.locked():
            shutil.rmtree(folder.workshop, ignore_errors=True)
        raise


def compact(database: Database, forget_taxa: bool) -> None:
    _replace(database, migrating=False, forget_taxa=forget_taxa)


def migrate(database: Database) -> None:
    """Bring a store of an older format up to date, and keep the old file as a backup."""
    manifest = database.folder.read_manifest()
    if (database.format() if manifest.writing else manifest.format) < FORMAT:
        _replace(database, migrating=True)


@contextmanager
def up_to_date(database: Database) -> Iterator[Database]:
    """The database or, if it has an older format, a temporary copy in today's."""
    if database.format() == FORMAT:
        yield database
        return
    with TemporaryDirectory(prefix="treeops-") as place:
        copy = _rebuilt(database, place)
        try:
            yield copy
        finally:
            copy.close()
