"""Writing a version's trees into the graph, and reading them back."""

import json
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from treeops.errors import TreeopsError
from treeops.runtime.running import without_gc
from treeops.store import keys, schema
from treeops.store.database import Database
from treeops.store.records import Record, digest_of, record_of, tree_of
from treeops.tree import Tree
from treeops.tree.checks import columns_of, has_polytomy

_NODES_A_READ = 500_000
_PLAIN = (None, (), ())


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


@contextmanager
def spooled(trees: Iterable[Tree]) -> Iterator[Iterator[Tree]]:
    """The trees once all have arrived, so that no lock is held while a pipe runs."""

    def unspooled() -> Iterator[Tree]:
        file.seek(0)
        with suppress(EOFError):
            while True:
                yield tree_of(pickle.load(file))

    with tempfile.TemporaryFile() as file:
        for tree in trees:
            pickle.dump(record_of(tree), file)
        if not file.tell():
            raise TreeopsError("there are no trees to store")
        yield unspooled()


def _column(text: str | None) -> str | None:
    """The text if a CSV cell can carry it. Other text is kept as JSON alone."""
    return text if text and text.isprintable() else None


def _write_nodes(rows: dict[str, Any], tree: Tree, tree_id: int, first: int) -> None:
    post, leaves = np.argsort(columns_of(tree).postorder).tolist(), tree.leaf_counts.tolist()
    for pre, node in enumerate(tree.nodes):
        name = _column(node.name)
        extra = (
            None if name == node.name and node[3:] == _PLAIN else json.dumps([node.name, *node[3:]])
        )
        values = name, node.length, node.support, extra
        rows["Node"].writerow((first + pre, tree_id, pre, post[pre], leaves[pre], *values))
    rows["CHILD"].writerows(
        zip((tree.parents[1:] + first).tolist(), range(first + 1, first + len(post)))
    )
    rows["ROOT"].writerow((tree_id, first))


def copy_trees(database: Database, version_id: int, trees: Iterable[Tree]) -> list[str]:
    """Load trees that no Version owns yet, and return their digests."""
    base = first_node = schema.ids_of(version_id)["low"]
    known = {
        key
        for table in ("Clade", "Topology")
        for (key,) in database.run(f"MATCH (x:{table}) RETURN x.key")
    }
    digests = []
    tables = ["Topology", "Clade", "Tree", "Node", "CHILD", "ROOT", "HOLDS", "SHAPED"]
    with database.copying(tables) as rows, without_gc():
        for position, tree in enumerate(trees):
            tree_id, rooted, record = base + position, tree.is_rooted, record_of(tree)
            digests.append(digest_of(record))
            about = json.dumps({k: v for k, v in record.items() if k not in ("parents", "nodes")})
            held = keys.held_clades(tree, rooted)
            shape = tree.n_leaves, keys.leaf_set_key(tree), not has_polytomy(tree, rooted)
            rows["Tree"].writerow(
                (tree_id, position, _column(tree.name), rooted, *shape, about, digests[-1])
            )
            _write_nodes(rows, tree, tree_id, first_node)
            first_node += len(tree.nodes)
            for key, (node, size, side, other) in held.items():
                if key not in known:
                    known.add(key)
                    rows["Clade"].writerow(
                        (key, rooted, size, keys.short(side), other and keys.short(other))
                    )
                rows["HOLDS"].writerow((tree_id, key, node))
            topology = keys.topology_key(tree, rooted, held)
            if topology not in known:
                known.add(topology)
                rows["Topology"].writerow((topology,))
            rows["SHAPED"].writerow((tree_id, topology))
    return digests


def commit_versions(database: Database, versions: Iterable[tuple[Version, Sequence[int]]]) -> None:
    """Make copied trees visible, all at once. Each version comes with its parents' ids."""
    database.run("BEGIN TRANSACTION")
    for version, parents in versions:
        _record_version(database, version, parents)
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
        found = [Version(*row[:5], tuple(json.loads(row[5])), *row[6:]) for row in rows]  # type: ignore[call-arg]
    except (ValueError, TypeError):
        raise TreeopsError(f"{database.folder.name}: the list of versions is damaged") from None
    return sorted(found, key=lambda version: version.id)


def _record(about: str, rows: list[list[Any]], parent_of: dict[int, int]) -> Record:
    rows.sort()
    nodes = []
    for _, name, length, support, extra in rows:
        name, *rest = (name, *_PLAIN) if extra is None else json.loads(extra)
        nodes.append((name, length, support, *rest))
    first = rows[0][0]
    parents = [parent_of.get(row[0], first - 1) - first for row in rows]
    return {**json.loads(about), "parents": parents, "nodes": nodes}


def read_records(
    database: Database, low: int, high: int, what: str
) -> Iterator[tuple[Record, str]]:
    """The trees with ids from `low` to `high`, each held against its digest, which comes too."""
    trees = sorted(
        database.run(
            "MATCH (t:Tree) WHERE t.id >= $low AND t.id <= $high "
            "RETURN t.id, t.leaves, t.about, t.digest",
            low=low,
            high=high,
        )
    )
    batches = np.cumsum([2 * row[1] for row in trees]) // _NODES_A_READ
    for batch in np.unique(batches):
        chosen = [trees[place] for place in np.flatnonzero(batches == batch)]
        ends = {"low": chosen[0][0], "high": chosen[-1][0]}
        within = "WHERE n.tree >= $low AND n.tree <= $high"
        nodes: dict[int, list[list[Any]]] = {}
        with without_gc():
            query = (
                f"MATCH (n:Node) {within} RETURN n.id, n.name, n.length, n.support, n.extra, n.tree"
            )
            for row in database.run(query, **ends):
                nodes.setdefault(row.pop(), []).append(row)
            edges = database.run(
                f"MATCH (n:Node)-[:CHILD]->(c:Node) {within} RETURN c.id, n.id", **ends
            )
        parent_of = dict(map(tuple, edges))
        for tree_id, _, about, digest in chosen:
            try:
                record = _record(about, nodes[tree_id], parent_of)
            except (ValueError, TypeError, KeyError):
                record = {}
            if digest_of(record) != digest:
                position = schema.position_of(tree_id)
                raise TreeopsError(f"{database.folder.name}: tree {position} of {what} is damaged")
            yield record, digest


def read_version(database: Database, version: Version) -> Iterator[Record]:
    digests = []
    for record, digest in read_records(database, what=str(version), **schema.ids_of(version.id)):
        digests.append(digest)
        yield record
    if version.digest_with(digests) != version.digest:
        raise TreeopsError(
            f"{database.folder.name}: {version} is damaged; "
            f"{len(digests):,} of its {version.trees:,} trees are there"
        )


def read_tree(database: Database, tree_id: int, what: str) -> Tree:
    for record, _ in read_records(database, tree_id, tree_id, what):
        return tree_of(record)
    raise TreeopsError(f"{database.folder.name}: a tree of {what} is missing")
