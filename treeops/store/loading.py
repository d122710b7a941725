"""Trees as rows of the graph's tables."""

import json
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from itertools import count, repeat

import numpy as np

from treeops.errors import TreeopsError
from treeops.query.outlines import name_keys, outline_of
from treeops.runtime.running import without_gc
from treeops.store import keys, packed, schema
from treeops.store.cells import escaped, typed_cells
from treeops.store.database import Database
from treeops.store.records import about_of, digest_of, record_of, storable
from treeops.store.rows import CsvRows, quoted
from treeops.tree import Tree
from treeops.tree.arrays import Ints
from treeops.tree.checks import columns_of, has_polytomy
from treeops.tree.clades import leaf_keys
from treeops.tree.columns import NO_EXTRAS, NONE, Columns
from treeops.tree.typed import annotation_texts

_VALUES_REMEMBERED = 1 << 16  # as most columns repeat a few


@contextmanager
def spooled(trees: Iterable[Tree]) -> Iterator[Iterator[Tree]]:
    """The trees once all have arrived, so that no lock is held while a pipe runs."""

    def unspooled() -> Iterator[Tree]:
        file.seek(0)
        with suppress(EOFError):
            while True:
                yield pickle.load(file)

    with tempfile.TemporaryFile() as file:
        for tree in trees:
            pickle.dump(storable(tree), file)
        if not file.tell():
            raise TreeopsError("there are no trees to store")
        yield unspooled()


def _printable(text: str | None) -> str | None:
    """The text if a CSV cell can carry it. Other text is kept as JSON alone."""
    return text if text and text.isprintable() else None


def _names_and_extras(columns: Columns) -> tuple[Iterable[str], Iterable[str]]:
    node_names = columns.names.tolist()
    names = [*map(_printable, node_names)]
    if names == node_names and not len(columns.annotated):
        return map(quoted, names), repeat("")
    return map(quoted, names), (
        quoted(json.dumps([name, *(extras or NO_EXTRAS)])) if extras or name != cell else ""
        for name, cell, extras in zip(node_names, names, columns.extras.tolist())
    )


class Loader:
    """Writes the rows that `Database.copying` loads, and each shared node only once."""

    def __init__(self, database: Database, rows: dict[str, CsvRows]) -> None:
        self._database, self.rows = database, rows
        self.typed = lru_cache(_VALUES_REMEMBERED)(typed_cells)
        self._known_names = {table: self._keys_in(table) for table in ("Taxon", "Key")}

    def _keys_in(self, table: str) -> set[str]:
        return set(self._database.column(f"MATCH (x:{table})", "x.key"))

    @cached_property
    def _known_shapes(self) -> set[str]:
        return self._keys_in("Clade") | self._keys_in("Topology")

    def named(self, table: str, names: Sequence[str], keys: Ints | None = None) -> Ints:
        """The keys of some taxa, or of some annotations' keys, which get a row if they are new."""
        keys, known = name_keys(names) if keys is None else keys, self._known_names[table]
        if not known.issuperset(wanted_keys := keys.tolist()):
            new = {key: name for key, name in zip(wanted_keys, names) if key not in known}
            known.update(new)
            cells = map(quoted, map(escaped, new.values()))
            self.rows[table].extend_columns(np.array([*new]), cells)
        return keys

    def topology(self, key: str) -> str:
        if key not in self._known_shapes:
            self._known_shapes.add(key)
            self.rows["Topology"].add(key)
        return key

    def pack(self, ids: Iterator[int], owner: int, data: bytes) -> None:
        self.rows["Packed"].extend_columns(map(str, ids), repeat(str(owner)), packed.rows_of(data))

    def trees(self, version_id: int, trees: Iterable[Tree]) -> list[str]:
        """Write trees that no Version owns yet, and return their digests."""
        base = first_node = schema.ids_of(version_id)["low"]
        digests, outlines, packed_ids = [], [], count(base)
        for position, tree in enumerate(trees):
            tree_id, rooted, about = base + position, tree.is_rooted, json.dumps(about_of(tree))
            digests.append(digest := digest_of(record_of(tree)))
            hashes = leaf_keys(tree.leaf_names)
            held, taxa = keys.held_clades(tree, rooted, hashes), hashes[:, 0].astype(np.int64)
            shape = tree.n_leaves, keys.clade_key(held.total), not has_polytomy(tree, rooted)
            name = _printable(tree.name)
            self.rows["Tree"].add(tree_id, position, name, rooted, *shape, about, digest)
            self._nodes(columns_of(tree), tree_id, first_node)
            self._clades(held, rooted, tree_id)
            self._taxa(columns_of(tree), first_node, taxa)
            self._annotations(columns_of(tree), first_node)
            outlines.append(outline_of(tree, taxa).tobytes())
            if tree.n_leaves >= packed.LARGE_TREE:
                self.pack(packed_ids, tree_id, packed.packed_tree(tree, about, digest))
            first_node += tree.n_nodes
        self.pack(packed_ids, packed.owner_of_outlines(version_id), b"".join(outlines))
        return digests

    def _nodes(self, columns: Columns, tree_id: int, first: int) -> None:
        pre, (names, extras) = np.arange(len(columns)), _names_and_extras(columns)
        places = pre, columns.stops - 1 - columns.levels, columns.leaf_counts
        with np.errstate(all="ignore"):  # lengths may add up to infinity
            times = columns.depths, columns.depths[columns.leaves].max() - columns.depths
        values = names, columns.lengths, columns.supports, extras
        self.rows["Node"].extend_columns(
            pre + first, repeat(str(tree_id)), *places, *values, *times
        )
        self.rows["CHILD"].extend_columns(columns.parents[1:] + first, pre[1:] + first)
        self.rows["ROOT"].add(tree_id, first)

    def _clades(self, held: keys.Held, rooted: bool, tree_id: int) -> None:
        known = self._known_shapes
        if new := {key: place for key, place in held.place.items() if key not in known}:
            known.update(new)
            sides = held.sides[places := np.array([*new.values()])]
            others = repeat("") if rooted else keys.short(held.total - sides).astype(np.int64)
            short = keys.short(sides).astype(np.int64)
            cells = new, repeat(str(rooted)), held.sizes[places], short, others
            self.rows["Clade"].extend_columns(*cells)
        nodes = held.nodes[np.array([*held.place.values()], np.int64)]
        self.rows["HOLDS"].extend_columns(repeat(str(tree_id)), held.place, nodes)
        self.rows["SHAPED"].add(tree_id, self.topology(keys.topology_key(held, rooted)))

    def _taxa(self, columns: Columns, first: int, taxa: Ints) -> None:
        is_named = columns.names[columns.leaves].astype(bool)  # the others are no taxa
        leaves = columns.leaves[is_named]
        taxa = self.named("Taxon", columns.names[leaves].tolist(), taxa[is_named])
        self.rows["OF_TAXON"].extend_columns(leaves + first, taxa)

    def _annotations(self, columns: Columns, first: int) -> None:
        node_texts = annotation_texts(columns) if len(columns.annotated) else {}
        for key, texts in zip(
            self.named("Key", [*node_texts]).tolist() if node_texts else (), node_texts.values()
        ):
            rows = np.flatnonzero(np.not_equal(texts, NONE))
            cells = map(self.typed, texts[rows].tolist())
            self.rows["ANNOTATED"].extend_columns(rows + first, repeat(str(key)), cells)


@contextmanager
def loading(database: Database) -> Iterator[Loader]:
    with database.copying() as rows, without_gc():
        yield Loader(database, rows)
