"""The half of `Store` that keeps collections, the taxa's values, and the history of both."""

import builtins
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import wraps
from typing import Concatenate, ParamSpec, Self, TypeVar

from treeops.errors import TreeopsError, listed, nearest, shown, warn
from treeops.io.text import Source, opened
from treeops.runtime.files import PathLike, check_not_an_input
from treeops.runtime.running import without_gc
from treeops.store import checking, compacting
from treeops.store.annotating import leaf_names, table_for_taxa
from treeops.store.archive import export_store, import_store
from treeops.store.database import Database, NoRoomError
from treeops.store.events import Event, all_events, load_events
from treeops.store.folder import Manifest
from treeops.store.loading import loading, spooled
from treeops.store.records import digest_of
from treeops.store.versions import (
    NUMBERED,
    Version,
    all_versions,
    check_name,
    commit_versions,
    last_number,
    load_version,
    parent_ids,
    stored_trees,
)
from treeops.tree import Tree

Owner = TypeVar("Owner", bound="History")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def in_turn(
    method: Callable[Concatenate[Owner, Arguments], Result],
) -> Callable[Concatenate[Owner, Arguments], Result]:
    """Let one thread at a time into a method.

    Methods that read the caller's iterables or files do that first and then take the turn
    themselves, since what feeds those may be another thread that needs the store.
    """

    @wraps(method)
    def waiting(self: Owner, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with self._database.turn():
            return method(self, *args, **kwargs)

    return waiting


def _origin(operation: str, sources: Iterable[object]) -> tuple[str, str, tuple[str, ...]]:
    """When, by what and from what a version or an event is made."""
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return created, operation.encode("utf-8", "replace").decode(), tuple(map(str, sources))


class History:
    """Opens the store. `Store` describes the arguments."""

    def __init__(self, path: PathLike, *, create: bool = True, wait: float = 30) -> None:
        self.path = os.fspath(path)
        self._database = Database(path, create, wait)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @in_turn
    def close(self) -> None:
        """Let go of the lock. A later call opens the store again.

        >>> treeops.Store("trees.db").close()
        """
        self._database.close()

    def _versions(self) -> builtins.list[Version]:
        versions = all_versions(self._database)
        if not {version.id for version in versions} >= set(self._database.manifest.versions):
            warn(f"{self.path} has lost versions that were stored; run 'treeops db check'")
        return versions

    @in_turn
    def version(self, name: str, number: int | None = None) -> Version:
        """The version that a name stands for.

        Args:
            name: "NAME" for a collection's latest version, or "NAME@2".
            number: the version's number, in place of the "@2".

        Returns:
            A version has a `name`, a `number`, a count of `trees`, and says when it was `created`,
            by what `operation` and from which `sources`.

        Raises:
            TreeopsError: if there is no such collection or version.

        >>> store = treeops.Store("trees.db")
        >>> _ = store.add(Tree.from_newick("((a,b),c);"), "abc")
        >>> str(store.version("abc"))
        'abc@1'
        """
        if number is None and (numbered := NUMBERED.fullmatch(name)):
            name, number = numbered[1], int(numbered[2])
        everything = self._versions()
        by_number = {version.number: version for version in everything if version.name == name}
        if not by_number:
            names = sorted({version.name for version in everything})
            hint = nearest(name, names) or (f"; it has {listed(names)}" if names else "")
            raise TreeopsError(f"{self.path} has no collection {shown(name)}{hint}")
        if number is not None and number not in by_number:
            raise TreeopsError(
                f"{shown(name)} has no version {number}; its latest is {max(by_number)}"
            )
        return by_number[max(by_number) if number is None else number]

    @in_turn
    def list(self) -> builtins.list[Version]:
        """The collections.

        Returns:
            The latest version of each, by name.

        >>> store = treeops.Store("trees.db")
        >>> _ = store.add(Tree.from_newick("((a,b),c);"), "abc")
        >>> [version.name for version in store.list()]
        ['abc']
        """
        latest = {v.name: v for v in sorted(self._versions(), key=lambda v: (v.name, v.number))}
        return [*latest.values()]

    def _chosen(self, name: str | None) -> builtins.list[Version]:
        return self.list() if name is None else [self.version(name)]

    def add(
        self,
        trees: Tree | Iterable[Tree],
        name: str,
        *,
        operation: str = "add",
        sources: Sequence[Version | str] = (),
    ) -> Version:
        """Store trees as the next version of a collection: all of them, or none.

        Args:
            trees: one tree, or many.
            name: the collection's.
            operation: what the history says of the version.
            sources: what they came from: versions of this store, which are linked, or any text.

        Returns:
            The new version.

        Raises:
            TreeopsError: if the name is unfit, a length is not finite, or the write fails.

        >>> treeops.Store("trees.db").add(Tree.from_newick("((a,b),c);"), "abc").number
        1
        """
        check_name(name)
        sources = [sources] if isinstance(sources, str | Version) else [*sources]
        with (
            spooled([trees] if isinstance(trees, Tree) else trees) as arrived,
            self._writing() as manifest,
        ):
            others = self._versions()
            number = 1 + last_number(name, others, manifest)
            draft = Version(name, number, 0, *_origin(operation, sources), manifest.last_id)
            version = load_version(self._database, draft, arrived)
            parents = [other.id for other in others if other in sources]
            commit_versions(self._database, [(version, parents)])
        return version

    @contextmanager
    def _writing(self) -> Iterator[Manifest]:
        with self._database.turn():
            compacting.migrate(self._database)
            with self._database.writing() as manifest:
                yield manifest

    @in_turn
    def get(self, name: str, version: int | None = None) -> builtins.list[Tree]:
        """The trees of a version.

        Args:
            name: "NAME" or "NAME@2".
            version: its number, in place of the "@2".

        Returns:
            The trees, in order and exactly as they were added.

        Raises:
            TreeopsError: if there is no such version, or it is damaged.

        >>> store = treeops.Store("trees.db")
        >>> _ = store.add(Tree.from_newick("((a,b),c);"), "abc")
        >>> store.get("abc")[0].to_newick()
        '((a,b),c);'
        """
        with without_gc():
            return stored_trees(self._database, self.version(name, version))

    def annotate(
        self,
        table: object,
        *,
        key: str | None = None,
        columns: str | Iterable[str] | None = None,
        encoding: str | None = None,
        operation: str = "annotate",
    ) -> Event:
        """Give the taxa the rows of a table, as an event in the history. No tree changes.

        A taxon is a leaf's name, shared by all trees that have it. A blank cell clears a value,
        and what the table does not mention stays. `leaves(as_of=)` gives the earlier values.

        Args:
            table: a file, a DataFrame indexed by name, or a mapping from each name to its values.
            key: the column of names; by default a DataFrame's index, or a file's best fit.
            columns: only these columns.
            encoding: of a file, if a code page other than Windows-1252.
            operation: what the history says of the event.

        Returns:
            The event, as `events` gives it.

        Raises:
            TreeopsError: if the store has trees, and no row names a leaf of theirs.

        >>> store = treeops.Store("trees.db")
        >>> store.annotate({"a": {"country": "Peru", "year": 2019}}).changes
        2
        """
        with self._database.turn():
            leaves = leaf_names(self._database)
        changes, sources = table_for_taxa(table, leaves, key, columns, encoding)
        with self._writing():
            draft = Event(0, *_origin(operation, sources), tuple(changes))
            with loading(self._database) as loader:
                events = load_events(self._database, loader, [(draft, changes)])
            commit_versions(self._database, (), events)
        return events[0]

    @in_turn
    def events(self) -> builtins.list[Event]:
        """The tables that `annotate` gave to the taxa.

        Returns:
            Oldest first. An event has a `number`, and says when it was `created`, by what
            `operation` and from which `sources`, for which `keys`, and how many `changes` it made.

        >>> store = treeops.Store("trees.db")
        >>> _ = store.annotate({"a": {"country": "Peru"}})
        >>> [(event.number, event.keys) for event in store.events()]
        [(1, ('country',))]
        """
        return all_events(self._database)

    @in_turn
    def remove(self, name: str) -> builtins.list[Version]:
        """Remove trees. Their bytes stay in the file until `compact`.

        Args:
            name: "NAME" for a collection with all its versions, or "NAME@2" for one.

        Returns:
            The versions that were removed.

        Raises:
            TreeopsError: if there is no such collection or version.

        >>> store = treeops.Store("trees.db")
        >>> _ = store.add(Tree.from_newick("((a,b),c);"), "abc")
        >>> len(store.remove("abc")), store.list()
        (1, [])
        """
        self.version(name)
        gone: builtins.list[Version] = []
        with suppress(TreeopsError):  # a full or damaged store must still let go of trees
            compacting.migrate(self._database)
        try:
            with self._database.writing() as manifest:
                named, versions = self.version(name), self._versions()
                gone = [v for v in versions if v.name == name or v == named]
                ids = [version.id for version in gone]
                manifest.versions = [kept for kept in manifest.versions if kept not in ids]
                last = last_number(named.name, versions, manifest)
                manifest.last_numbers[digest_of(named.name)] = last
                self._database.folder.write_manifest(manifest)
                self._database.run("MATCH (v:Version) WHERE v.id IN $ids DETACH DELETE v", ids=ids)
                self._database.clear_orphans()
        except NoRoomError:
            if not gone or gone[0] in self._versions():
                raise
            warn(f"{self.path}: there was no room to clear the removed trees; the next write does")
        return gone

    @in_turn
    def compact(self, *, forget_taxa: bool = False) -> int:
        """Erase what was removed from the store's files, and delete the backups there.

        Args:
            forget_taxa: also erase the values, past and present, of taxa that no tree has.

        Returns:
            The bytes that this freed.

        Raises:
            TreeopsError: if there is no room for a copy of what remains. The store stays whole.

        >>> treeops.Store("trees.db").compact() >= 0
        True
        """
        before = self._database.folder.size()
        compacting.compact(self._database, forget_taxa)
        return max(0, before - self._database.folder.size())

    @in_turn
    def log(self, name: str | None = None) -> builtins.list[Version]:
        """The history of the collections.

        Args:
            name: only this collection's versions, and all that they came from.

        Returns:
            The versions, newest first.

        Raises:
            TreeopsError: if there is no such collection.

        >>> store = treeops.Store("trees.db")
        >>> _ = store.add(Tree.from_newick("((a,b),c);"), "abc")
        >>> [version.operation for version in store.log("abc")]
        ['add']
        """
        everything, parents = self._versions(), parent_ids(self._database)
        wanted = {version.id for version in everything if name in (None, version.name)}
        wanted = wanted if wanted or name is None else {self.version(name).id}
        for version in reversed(everything):
            wanted.update(parents.get(version.id, ()) if version.id in wanted else ())
        return [version for version in reversed(everything) if version.id in wanted]

    @in_turn
    def check(self) -> builtins.list[str]:
        """Check every tree and event against its digest, and the indexes against the trees.

        Returns:
            What is damaged, in words.

        >>> treeops.Store("trees.db").check()
        []
        """
        fault_list = checking.faults(self._database)
        if not fault_list and self._database.was_changed_outside():
            with self._database.writing(though_changed=True):
                self._database.run("MATCH ()-[d:DISTANCE]->() DELETE d")  # these have no digest
        return fault_list

    @in_turn
    def export(self, path: PathLike, name: str | None = None) -> None:
        """Write the store as JSON lines, which need no ladybug to read.

        Args:
            path: a file, or "-" for standard output.
            name: only the versions that `log(name)` lists, with the values of their taxa.

        Raises:
            TreeopsError: if a version is damaged, or the path lies within the store.

        >>> treeops.Store("trees.db").export("trees.jsonl")
        """
        check_not_an_input(path, [self._database.folder.path])
        export_store(self._database, self.log(name)[::-1], path, whole=name is None)

    def import_(self, source: Source) -> builtins.list[Version]:
        """Add the collections and events of an export: all of them, or none.

        Args:
            source: what `export` wrote.

        Returns:
            The versions that were added.

        Raises:
            TreeopsError: if the export is damaged, or the store has a collection of the same name.

        >>> store = treeops.Store("trees.db")
        >>> _ = store.add(Tree.from_newick("((a,b),c);"), "abc")
        >>> store.export("trees.jsonl")
        >>> [str(version) for version in treeops.Store("copy.db").import_("trees.jsonl")]
        ['abc@1']
        """
        with opened(source) as file, file.spooled() as whole, self._writing() as manifest:
            return import_store(self._database, manifest, whole)
