"""`Store`: what users call."""

import builtins
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from treeops.errors import TreeopsError, listed, nearest, shown, warn
from treeops.io.text import Source, opened
from treeops.runtime.files import PathLike
from treeops.runtime.running import check_effort, without_gc
from treeops.store import checking, compacting, finding, schema
from treeops.store.archive import Archive, write_archive
from treeops.store.database import Database, NoRoomError
from treeops.store.folder import Manifest
from treeops.store.records import digest_of, tree_of
from treeops.store.versions import (
    Version,
    all_versions,
    commit_versions,
    copy_trees,
    parent_ids,
    read_records,
    read_version,
    spooled,
)
from treeops.tree import Tree, with_rooting
from treeops.tree.checks import check_tree
from treeops.tree.names import name_list

_NUMBERED = re.compile(r"(?s)(.*)@([0-9]{1,18})")
_NOT_A_READ = re.compile(r"(?i)(?:^|;|\*/|\n)\s*(?:checkpoint|begin|commit|rollback)\b")

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _in_turn(
    method: Callable[Concatenate["Store", Arguments], Result],
) -> Callable[Concatenate["Store", Arguments], Result]:
    """Let one thread at a time into a method.

    Methods that read the caller's iterables or files do that first and then take the turn
    themselves, since what feeds those may be another thread that needs the store.
    """

    @wraps(method)
    def waiting(self: "Store", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with self._database.turn():
            return method(self, *args, **kwargs)

    return waiting


def _last_number(name: str, versions: Sequence[Version], manifest: Manifest) -> int:
    """A number is never given twice, or the sources of other versions would name wrong trees."""
    named = filter(None, (_NUMBERED.fullmatch(text) for v in versions for text in v.sources))
    numbers = [int(match[2]) for match in named if match[1] == name]
    numbers += [version.number for version in versions if version.name == name]
    return max([manifest.last_numbers.get(digest_of(name), 0), *numbers])


class Store:
    """Named collections of trees, with their history, in one folder.

    A name means its latest version, and "NAME@2" the second. From its first read until `close`,
    a Store keeps writers in other processes waiting; they wait `wait` seconds.
    Threads may share a Store, and take turns. A forked child may use its parent's.
    """

    def __init__(self, path: PathLike, *, create: bool = True, wait: float = 30) -> None:
        self.path = os.fspath(path)
        self._database = Database(path, create, wait)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @_in_turn
    def close(self) -> None:
        """Let go of the lock. A later call opens the store again."""
        self._database.close()

    def _versions(self) -> builtins.list[Version]:
        found = all_versions(self._database)
        if not {version.id for version in found} >= set(self._database.manifest.versions):
            warn(f"{self.path} has lost versions that were stored; run 'treeops db check'")
        return found

    @_in_turn
    def version(self, name: str, number: int | None = None) -> Version:
        """The version that a name stands for.

        A version has a `name`, a `number`, a count of `trees`, and says when it was `created`,
        by what `operation` and from which `sources`.
        """
        if number is None and (numbered := _NUMBERED.fullmatch(name)):
            name, number = numbered[1], int(numbered[2])
        everything = self._versions()
        own = {version.number: version for version in everything if version.name == name}
        if not own:
            names = sorted({version.name for version in everything})
            hint = nearest(name, names) or (f"; it has {listed(names)}" if names else "")
            raise TreeopsError(f"{self.path} has no collection {shown(name)}{hint}")
        if number is not None and number not in own:
            raise TreeopsError(f"{shown(name)} has no version {number}; its latest is {max(own)}")
        return own[max(own) if number is None else number]

    @_in_turn
    def list(self) -> builtins.list[Version]:
        """The latest version of each collection, by name."""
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
        """Store trees as the next version of `name`: all of them, or none.

        `sources` are what they came from: versions of this store, which are linked, or any text.
        """
        if (
            not isinstance(name, str)
            or not name.isprintable()
            or not name
            or "::" in name
            or _NUMBERED.fullmatch(name)
        ):
            raise TreeopsError(
                f"{shown(name)} cannot name a collection: "
                "use printable text without '::' or a final @NUMBER"
            )
        sources = [sources] if isinstance(sources, str | Version) else [*sources]
        operation = operation.encode("utf-8", "replace").decode()
        with (
            spooled([trees] if isinstance(trees, Tree) else trees) as arrived,
            self._database.turn(),
            self._database.writing() as manifest,
        ):
            others = self._versions()
            number = 1 + _last_number(name, others, manifest)
            created = datetime.now(UTC).isoformat(timespec="seconds")
            draft = Version(name, number, 0, created, operation, tuple(map(str, sources)))
            version = self._copied(draft, manifest.last_id, arrived)
            parents = [other.id for other in others if other in sources]
            commit_versions(self._database, [(version, parents)])
        return version

    def _copied(self, version: Version, version_id: int, trees: Iterable[Tree]) -> Version:
        """Copy trees in and read them back, so that nothing is acknowledged that is not there."""
        digests = copy_trees(self._database, version_id, trees)
        back = read_records(self._database, what="the new trees", **schema.ids_of(version_id))
        if [digest for _, digest in back] != digests:
            raise TreeopsError(f"{self.path}: the database did not keep the trees; none was added")
        return replace(
            version, id=version_id, trees=len(digests), digest=version.digest_with(digests)
        )

    @_in_turn
    def get(self, name: str, version: int | None = None) -> builtins.list[Tree]:
        """The trees, in order and as they were added."""
        with without_gc():
            return [*map(tree_of, read_version(self._database, self.version(name, version)))]

    @_in_turn
    def remove(self, name: str) -> builtins.list[Version]:
        """Remove a collection with all its versions or, given "NAME@2", one version.

        Its bytes stay in the file until `compact`.
        """
        self.version(name)
        gone: builtins.list[Version] = []
        try:
            with self._database.writing() as manifest:
                named, versions = self.version(name), self._versions()
                gone = [v for v in versions if v.name == name or v == named]
                ids = [version.id for version in gone]
                manifest.versions = [kept for kept in manifest.versions if kept not in ids]
                last = _last_number(named.name, versions, manifest)
                manifest.last_numbers[digest_of(named.name)] = last
                self._database.folder.write_manifest(manifest)
                self._database.run("MATCH (v:Version) WHERE v.id IN $ids DETACH DELETE v", ids=ids)
                self._database.clear_orphans()
        except NoRoomError:
            if not gone or gone[0] in self._versions():
                raise
            warn(f"{self.path}: there was no room to clear the removed trees; the next write does")
        return gone

    @_in_turn
    def compact(self) -> int:
        """Erase what was removed from the store's files, and return the bytes that this freed.

        It needs room for a copy of what remains. Backups made for another ladybug are deleted.
        """
        before = self._database.folder.size()
        compacting.compact(self._database)
        return max(0, before - self._database.folder.size())

    @_in_turn
    def log(self, name: str | None = None) -> builtins.list[Version]:
        """Newest first: a collection's versions and all that they came from; or every version."""
        everything, parents = self._versions(), parent_ids(self._database)
        wanted = {version.id for version in everything if name in (None, version.name)}
        wanted = wanted if wanted or name is None else {self.version(name).id}
        for version in reversed(everything):
            wanted.update(parents.get(version.id, ()) if version.id in wanted else ())
        return [version for version in reversed(everything) if version.id in wanted]

    def find(self, leaves: Iterable[str], name: str | None = None) -> builtins.list[finding.Hit]:
        """The trees with a clade of just these leaves, in one collection or the latest of each.

        Each has the `name` and `version` of its collection, and its `position` there.
        """
        names = name_list(leaves)
        with self._database.turn():
            return finding.find(self._database, self._chosen(name), names)

    @_in_turn
    def clades(
        self, name: str | None = None, *, min_share: float = 0, limit: int | None = None
    ) -> builtins.list[finding.CladeCount]:
        """Each clade's count of `trees`, their `share`, and its `leaves`; most frequent first."""
        return finding.clades(self._database, self._chosen(name), min_share, limit)

    @_in_turn
    def nearest(
        self,
        tree: Tree,
        name: str | None = None,
        *,
        count: int = 5,
        effort: float = 1,
        rooted: bool | None = None,
        common: bool = False,
        soft: bool = False,
        min_support: float | None = None,
    ) -> builtins.list[Any]:
        """The stored trees with the shortest paths to `tree`. New distances are kept.

        Each is given as by `find`, with the `lower` and the `upper` bound on its distance.
        `rooted` says how to read `tree`; the stored trees count as they did when they were added.
        With `common`, `soft` or `min_support`, as for `idist`, each also has its shared `leaves`.
        They are then ranked by moves for each inner branch, and no distance is kept.
        """
        tree = tree if rooted is None else with_rooting(check_tree(tree), rooted)
        check_effort(effort)
        if count < 1:
            raise TreeopsError(f"the count must be 1 or more, not {count}")
        if common or soft or min_support is not None:
            from treeops.metrics.comparison import Comparison
            from treeops.store.loose_search import nearest_loosely

            how = Comparison(None, common, False, soft or min_support is not None, min_support)
            return nearest_loosely(self._database, self._chosen(name), tree, count, effort, how)
        found, computed = finding.nearest_trees(
            self._database, self._chosen(name), tree, count, effort
        )
        try:
            if computed:
                with self._database.writing():
                    finding.keep_distances(self._database, computed)
        except TreeopsError as error:
            warn(f"the distances were not kept: {error}")
        return found

    @_in_turn
    def query(
        self, cypher: str, parameters: Mapping[str, Any] | None = None
    ) -> builtins.list[dict[str, Any]]:
        """The rows of a Cypher query, which cannot change the store.

        It can still read and write other files, so run only queries that you trust.
        """
        if _NOT_A_READ.search(cypher):
            raise TreeopsError(
                "a query only reads the store: it has no transactions or checkpoints"
            )
        self._database.run("RETURN 1")
        try:
            result = self._database.execute(cypher, dict(parameters or {}))
            result = result[-1] if isinstance(result, builtins.list) else result
            titles, rows = result.get_column_names(), result.get_all()
            result.close()
        except (RuntimeError, TypeError) as error:
            raise TreeopsError(f"the query failed: {error}") from None
        return [dict(zip(titles, row)) for row in rows]

    @_in_turn
    def check(self) -> builtins.list[str]:
        """What is damaged; nothing if every tree matches its digest and its clades."""
        found = checking.faults(self._database)
        if not found and self._database.was_changed_outside():
            with self._database.writing(though_changed=True):
                self._database.run("MATCH ()-[d:DISTANCE]->() DELETE d")  # these have no digest
        return found

    @_in_turn
    def export(self, path: PathLike, name: str | None = None) -> None:
        """Write all versions, or those that `log(name)` lists, as JSON lines."""
        versions, parents = self.log(name)[::-1], parent_ids(self._database)
        label = {version.id: str(version) for version in versions}
        parts = (
            (
                v,
                [label[parent] for parent in parents.get(v.id, ())],
                read_version(self._database, v),
            )
            for v in versions
        )
        write_archive(path, parts, self._database.run(schema.ALL_DISTANCES))

    def import_(self, source: Source) -> builtins.list[Version]:
        """Add the collections of an export, with their history: all of them, or none."""
        with (
            opened(source) as file,
            file.spooled() as whole,
            self._database.turn(),
            self._database.writing() as manifest,
        ):
            archive, taken = Archive(whole), {version.name for version in self._versions()}
            added: dict[str, tuple[Version, builtins.list[int]]] = {}
            for version, parents, trees in archive:
                if version.name in taken:
                    raise TreeopsError(
                        f"{self.path} already has a collection {shown(version.name)}"
                    )
                manifest.last_id += 1
                self._database.folder.write_manifest(manifest)
                copied = self._copied(version, manifest.last_id, trees)
                if copied != version or not set(parents) <= added.keys() or str(version) in added:
                    raise TreeopsError(f"{file.name}: {version} does not match its digest")
                added[str(version)] = copied, [added[parent][0].id for parent in parents]
            commit_versions(self._database, added.values())
            finding.keep_distances(self._database, archive.distances)
        return [version for version, _ in added.values()]
