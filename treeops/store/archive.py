"""A whole store as JSON lines, which need no ladybug to read. docs/store-format.md has them."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from treeops.errors import TreeopsError, shown
from treeops.io.text import Input
from treeops.io.trees.newick.scanner import MAX_STATEMENT_CHARACTERS
from treeops.runtime.files import PathLike, writing_text
from treeops.runtime.hints import JsonObject
from treeops.store import schema
from treeops.store.database import Database
from treeops.store.events import Changes, Event, all_events, changes_of, load_events, restricted
from treeops.store.finding import keep_distances
from treeops.store.folder import Manifest
from treeops.store.loading import loading
from treeops.store.records import record_of, tree_of
from treeops.store.taxa import taxa_in
from treeops.store.versions import (
    Version,
    all_versions,
    commit_versions,
    load_version,
    parent_ids,
    read_version,
)
from treeops.tree import Tree

_FORMAT = "treeops store export"
_LONGEST_LINE = 4 * MAX_STATEMENT_CHARACTERS  # JSON spends about four times Newick's text


def export_store(database: Database, versions: list[Version], path: PathLike, whole: bool) -> None:
    """Unless these are the `whole` store, the events have only the values of their taxa."""
    parents, label = parent_ids(database), {version.id: str(version) for version in versions}
    events = [(event, changes_of(database, event)) for event in all_events(database)]
    if events and not whole:
        used_taxa = set(taxa_in(database, versions).tolist())
        events = [(event, restricted(changes, used_taxa)) for event, changes in events]
    with writing_text(path) as file:
        # Without events it is an export of version 1, which older releases import.
        file.write(json.dumps({"format": _FORMAT, "version": 2 if events else 1}) + "\n")
        for version in versions:
            sources = [label[parent] for parent in parents.get(version.id, ())]
            trees = read_version(database, version)
            about = {key: value for key, value in vars(version).items() if key != "id"}
            file.write(json.dumps({"collection": about, "derived_from": sources}) + "\n")
            file.writelines(json.dumps({"tree": record_of(tree)}) + "\n" for tree in trees)
        for event, changes in events:
            about = vars(event.with_changes(changes))
            file.write(json.dumps({"event": about, "values": changes}) + "\n")
        file.write(json.dumps({"distances": database.run(schema.ALL_DISTANCES)}) + "\n")


def import_store(database: Database, manifest: Manifest, file: Input) -> list[Version]:
    """Within a write."""
    archive, taken = Archive(file), {version.name for version in all_versions(database)}
    added: dict[str, tuple[Version, list[int]]] = {}
    for version, parents, trees in archive:
        if version.name in taken:
            raise TreeopsError(
                f"{database.folder.name} already has a collection {shown(version.name)}"
            )
        manifest.last_id += 1
        database.folder.write_manifest(manifest)
        copied = load_version(database, replace(version, id=manifest.last_id), trees)
        if copied != version or not set(parents) <= added.keys() or str(version) in added:
            raise TreeopsError(f"{file.name}: {version} does not match its digest")
        added[str(version)] = copied, [added[parent][0].id for parent in parents]
    with loading(database) as loader:
        events = load_events(database, loader, archive.events)
    commit_versions(database, added.values(), events)
    keep_distances(database, archive.distances)
    return [version for version, _ in added.values()]


class Archive:
    """Reads an export's parts in their order. The last line shows that it is whole."""

    def __init__(self, file: Input) -> None:
        self._file = file
        self._line = 0
        self._lines = self._split()
        self.distances: list[Any] = []
        self.events: list[tuple[Event, Changes]] = []
        header = self._next()
        if header.get("format") != _FORMAT:
            raise self._error("this is not an export of a store")
        if header.get("version") not in (1, 2):
            raise self._error(
                f"this treeops reads exports of versions 1 and 2, not {header.get('version')!r}"
            )

    def _error(self, cause: str) -> TreeopsError:
        return TreeopsError(f"{self._file.name}, line {self._line}: {cause}")

    def _split(self) -> Iterator[str]:
        pieces: list[str] = []
        size = 0
        for chunk in self._file.text_chunks():
            *ended, rest = chunk.split("\n")
            for piece in ended:
                yield "".join([*pieces, piece])
                pieces, size = [], 0
            pieces.append(rest)
            if (size := size + len(rest)) > _LONGEST_LINE:
                raise self._error(f"the next line passes the limit of {_LONGEST_LINE >> 20:,} MiB")
        yield "".join(pieces)

    def _next(self) -> JsonObject:
        for line in self._lines:
            self._line += 1
            if line.strip():
                try:
                    return dict(json.loads(line))
                except (ValueError, TypeError, RecursionError):
                    raise self._error("this is not a line of a store's export") from None
        raise self._error("the export is cut short")

    def _trees(self, count: int) -> Iterator[Tree]:
        for _ in range(count):
            entry = self._next()
            try:
                tree = tree_of(entry["tree"])
            except (KeyError, ValueError, TypeError):
                raise self._error("a tree is missing or damaged") from None
            yield tree

    def _event(self, entry: JsonObject) -> tuple[Event, Changes]:
        try:
            about, changes = entry["event"], entry["values"]
            event = Event(**about | {key: tuple(about[key]) for key in ("sources", "keys")})
            texts = [event.created, event.operation, *event.sources, *event.keys]
            texts += [text for key in event.keys for text in changes[key].values()]
        except (KeyError, TypeError, AttributeError):
            raise self._error("the event's record is damaged") from None
        if {*map(type, texts)} != {str} or event.digest_with(changes) != event.digest:
            raise self._error("the event does not match its digest")
        return event, changes

    def __iter__(self) -> Iterator[tuple[Version, list[str], Iterator[Tree]]]:
        while "distances" not in (entry := self._next()):
            if "event" in entry:
                self.events.append(self._event(entry))
                continue
            try:
                about = {**entry["collection"], "sources": tuple(entry["collection"]["sources"])}
                version, parents = Version(**about), list(entry["derived_from"])
            except (KeyError, TypeError):
                raise self._error("a collection should start here") from None
            texts = version.name, version.created, version.operation, *version.sources, *parents
            if {type(version.number), type(version.trees)} != {int} or {*map(type, texts)} != {str}:
                raise self._error("the collection's record is damaged")
            yield version, parents, self._trees(version.trees)
        self.distances = entry["distances"]
        kinds = [str, str, int, int, float]
        if not all(
            isinstance(d, list) and list(map(type, d)) == kinds for d in self.distances or ()
        ):
            raise self._error("the distances are damaged")
