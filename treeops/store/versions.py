"""The versions of collections, and reading their trees back."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from treeops.errors import TreeopsError, shown
from treeops.io.meaning import FileOfTrees
from treeops.io.reading import parsed
from treeops.query.outlines import LEAF, Outlines
from treeops.runtime.hints import DatabaseRow
from treeops.runtime.running import without_gc
from treeops.store import packed, schema
from treeops.store.database import Database
from treeops.store.events import Event, record_events
from treeops.store.folder import Manifest
from treeops.store.loading import loading
from treeops.store.records import Record, digest_of, tree_of
from treeops.tree import Tree
from treeops.tree.columns import NO_EXTRAS

NUMBERED = re.compile(r"(?s)(.*)@([0-9]{1,18})")  # NAME@NUMBER, which fits an INT64
_NODES_A_READ = 500_000  # whose rows are Python objects at one time
# Whole columns are read much faster than rows. `collect` skips NULL, so absent values come as "" or
# as $no, which is infinity and so never stored.
_COLUMNS = (
    "collect(n.id), collect(coalesce(n.name, '')), collect(coalesce(n.length, $no)), "
    "collect(coalesce(n.support, $no)), collect(coalesce(n.extra, '')), collect(n.tree)"
)
_TREES_BETWEEN = "MATCH (t:Tree) WHERE t.id >= $low AND t.id <= $high"


@dataclass(frozen=True)
class Version:
    """One state of a named collection. `sources` are files, or versions as "NAME@NUMBER"."""

    name: str
    number: int
    trees: int
    created: str
    operation: str
    sources: tuple[str, ...]
    id: int = field(default=0, repr=False, compare=False)
    digest: str = field(default="", repr=False)

    def __str__(self) -> str:
        return f"{self.name}@{self.number}"

    def digest_with(self, tree_digests: list[str]) -> str:
        about = self.name, self.number, self.created, self.operation, self.sources
        return digest_of([*about, tree_digests])


def check_name(name: object) -> None:
    is_text = isinstance(name, str) and name and name.isprintable()
    if not is_text or "::" in str(name) or NUMBERED.fullmatch(str(name)):
        raise TreeopsError(
            f"{shown(name)} cannot name a collection: "
            "use printable text without '::' or a final @NUMBER"
        )


def last_number(name: str, versions: Sequence[Version], manifest: Manifest) -> int:
    """A number is never given twice, or the sources of other versions would name wrong trees."""
    named = filter(None, (NUMBERED.fullmatch(text) for v in versions for text in v.sources))
    numbers = [int(match[2]) for match in named if match[1] == name]
    numbers += [version.number for version in versions if version.name == name]
    return max([manifest.last_numbers.get(digest_of(name), 0), *numbers])


def commit_versions(
    database: Database,
    versions: Iterable[tuple[Version, Sequence[int]]],
    events: Sequence[Event] = (),
) -> None:
    """Make loaded rows visible, all at once. Each version comes with its parents' ids."""
    database.run("BEGIN TRANSACTION")
    for version, parents in versions:
        _record_version(database, version, parents)
    record_events(database, events)
    database.run("COMMIT")


def _record_version(database: Database, version: Version, parents: Sequence[int]) -> None:
    values = {**vars(version), "sources": json.dumps(version.sources)}
    database.run(f"CREATE (:Version {{{', '.join(f'{key}: ${key}' for key in values)}}})", **values)
    database.run(
        "MATCH (v:Version {id: $id}), (t:Tree) WHERE t.id >= $low AND t.id <= $high "
        "CREATE (v)-[:HAS]->(t)",
        id=version.id,
        **schema.ids_of(version.id),
    )
    for parent in parents:
        database.run(
            "MATCH (v:Version {id: $id}), (p:Version {id: $parent}) "
            "CREATE (v)-[:DERIVED_FROM]->(p)",
            id=version.id,
            parent=parent,
        )


def parent_ids(database: Database) -> dict[int, list[int]]:
    edges = "MATCH (v:Version)-[:DERIVED_FROM]->(p:Version) RETURN v.id, collect(p.id)"
    return {child: sorted(parents) for child, parents in database.run(edges)}


def all_versions(database: Database) -> list[Version]:
    """Oldest first."""
    rows = database.run(
        "MATCH (v:Version) "
        "RETURN v.name, v.number, v.trees, v.created, v.operation, v.sources, v.id, v.digest"
    )
    try:
        versions = [Version(*row[:5], tuple(json.loads(row[5])), *row[6:]) for row in rows]  # type: ignore[call-arg]
    except (ValueError, TypeError):
        raise TreeopsError(f"{database.folder.name}: the list of versions is damaged") from None
    return sorted(versions, key=lambda version: version.id)


def _record(about: str, rows: list[DatabaseRow], parent_of: dict[int, int]) -> Record:
    rows.sort()
    nodes = []
    for _, name, length, support, extra, _ in rows:
        name, *rest = json.loads(extra) if extra else (name or None, *NO_EXTRAS)
        length = None if length == math.inf else length
        nodes.append((name, length, None if support == math.inf else support, *rest))
    first = rows[0][0]
    parents = [parent_of.get(row[0], first - 1) - first for row in rows]
    return {**json.loads(about), "parents": parents, "nodes": nodes}


def _tree_rows(database: Database, low: int, high: int) -> list[DatabaseRow]:
    query = f"{_TREES_BETWEEN} RETURN t.id, t.leaves, t.about, t.digest"
    return sorted(database.run(query, low=low, high=high))


def _from_graph(database: Database, trees: list[DatabaseRow], what: str) -> Iterator[Record]:
    """Trees that follow one another, from their nodes' rows, each verified by its digest."""
    batches = np.cumsum([2 * row[1] for row in trees]) // _NODES_A_READ
    for batch in np.unique(batches):
        chosen = [trees[place] for place in np.flatnonzero(batches == batch)]
        ends = {"low": chosen[0][0], "high": chosen[-1][0]}
        within = "WHERE n.tree >= $low AND n.tree <= $high"
        nodes: dict[int, DatabaseRow] = {}
        with without_gc():
            (columns,) = database.run(
                f"MATCH (n:Node) {within} RETURN {_COLUMNS}", **ends, no=math.inf
            )
            for row in zip(*(column or () for column in columns)):
                nodes.setdefault(row[-1], []).append(row)
            edges = (
                f"MATCH (n:Node)-[:CHILD]->(c:Node) {within} RETURN collect(c.id), collect(n.id)"
            )
            parent_of = dict(zip(*(column or () for column in database.run(edges, **ends)[0])))
        for tree_id, _, about, digest in chosen:
            try:
                record = _record(about, nodes[tree_id], parent_of)
            except (ValueError, TypeError, KeyError):
                record = {}
            if digest_of(record) != digest:
                raise TreeopsError(f"{database.folder.name}: {_place(tree_id, what)} is damaged")
            yield record


def _place(tree_id: int, what: str) -> str:
    return f"tree {schema.position_of(tree_id)} of {what}"


def _read(
    database: Database, rows: list[DatabaseRow], what: str, from_graph: bool = False
) -> Iterator[Record | Tree]:
    """Small trees as records from the graph, and large ones from their packed columns."""
    least = packed.LARGE_TREE if database.format() > 1 and not from_graph else math.inf
    for is_large, run in groupby(rows, lambda row: row[1] >= least):
        if not is_large:
            yield from _from_graph(database, [*run], what)
            continue
        for tree_id, _, about, digest in run:
            yield packed.read_tree(database, tree_id, about, digest, _place(tree_id, what))


def _as_tree(stored: Record | Tree) -> Tree:
    return stored if isinstance(stored, Tree) else tree_of(stored)


def read_version(database: Database, version: Version, from_graph: bool = False) -> Iterator[Tree]:
    rows = _tree_rows(database, **schema.ids_of(version.id))
    yield from map(_as_tree, _read(database, rows, str(version), from_graph))
    if version.digest_with([row[3] for row in rows]) != version.digest:
        raise TreeopsError(
            f"{database.folder.name}: {version} is damaged; "
            f"{len(rows):,} of its {version.trees:,} trees are there"
        )


def stored_trees(database: Database, version: Version) -> list[Tree]:
    """As a file gives them. Releases up to 0.3 stored no scale for supports that are all 0 or 1."""
    return [*map(parsed, FileOfTrees(read_version(database, version)))]


def read_tree(database: Database, tree_id: int, what: str) -> Tree:
    for stored in _read(database, _tree_rows(database, tree_id, tree_id), what):
        return _as_tree(stored)
    raise TreeopsError(f"{database.folder.name}: a tree of {what} is missing")


def load_version(database: Database, draft: Version, trees: Iterable[Tree]) -> Version:
    """Write a version's rows, and read them back: nothing is acknowledged that is not there."""
    with loading(database) as loader:
        digests = loader.trees(draft.id, trees)
    rows = _tree_rows(database, **schema.ids_of(draft.id))
    is_kept = [row[3] for row in rows] == digests
    for row, stored in zip(rows, _read(database, rows, "the new trees")):
        if isinstance(stored, Tree):  # its rows are only counted; 'db check' reads them all
            edges = "MATCH (n:Node)-[:CHILD]->() WHERE n.tree = $id RETURN count(*) + 1"
            is_kept &= database.run(edges, id=row[0]) == [[stored.n_nodes]]
    if not is_kept:
        raise TreeopsError(
            f"{database.folder.name}: the database did not keep the trees; none was added"
        )
    return replace(draft, trees=len(digests), digest=draft.digest_with(digests))


def read_outlines(database: Database, version: Version) -> Outlines:
    (row,) = database.run(
        f"{_TREES_BETWEEN} RETURN collect(t.id), collect(t.leaves), collect(t.rooted)",
        **schema.ids_of(version.id),
    )
    ids, sizes, rooted = (np.array(column or []) for column in row)
    owner, what = packed.owner_of_outlines(version.id), f"the index of the leaves of {version}"
    leaves, order = np.frombuffer(packed.read(database, owner, what), LEAF), ids.argsort()
    if len(ids) != version.trees or sizes.sum() != len(leaves):
        raise TreeopsError(f"{database.folder.name}: {what} is damaged")
    return Outlines(leaves, sizes[order], rooted[order])
