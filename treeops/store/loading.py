"""Trees as rows of the graph's tables."""

import json
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from itertools import count, repeat
from typing import Any

import numpy as np

from treeops.errors import TreeopsError
from treeops.query.outlines import name_keys, outline_of
from treeops.runtime.running import without_gc
from treeops.store import keys, packed, schema
from treeops.store.cells import escaped, typed_cells
from treeops.store.database import Database
from treeops.store.records import about_of, digest_of, record_of, storable
from treeops.tree import Tree
from treeops.tree.checks import columns_of, has_polytomy
from treeops.tree.columns import NO_EXTRAS, NONE, Columns, with_none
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


def _names_and_extras(columns: Columns) -> tuple[list[str | None], list[str | None]]:
    own = columns.names.tolist()
    names = [*map(_printable, own)]
    if names == own and not len(columns.annotated):
        return names, [None] * len(names)
    return names, [
        json.dumps([name, *(extras or NO_EXTRAS)]) if extras or name != cell else None
        for name, cell, extras in zip(own, names, columns.extras.tolist())
    ]


def _depths_and_ages(columns: Columns) -> Iterator[list[float | None]]:
    with np.errstate(all="ignore"):  # lengths may add up to infinity
        depths = columns.depths
        both = depths, depths[columns.leaves].max() - depths
    return (np.where(np.isfinite(own), own, NONE).tolist() for own in both)


class Loader:
    """Writes the rows that `Database.copying` loads, and each shared node only once."""

    def __init__(self, database: Database, rows: dict[str, Any]) -> None:
        self._database, self.rows = database, rows
        self.typed = lru_cache(_VALUES_REMEMBERED)(typed_cells)
        self._known_names = {table: self._keys_in(table) for table in ("Taxon", "Key")}

    def _keys_in(self, table: str) -> set[Any]:
        return set(self._database.column(f"MATCH (x:{table})", "x.key"))

    @cached_property
    def _known_shapes(self) -> set[str]:
        return self._keys_in("Clade") | self._keys_in("Topology")

    def named(self, table: str, names: Sequence[str], own: list[int] | None = None) -> list[int]:
        """The keys of some taxa, or of some annotations' keys, which get a row if they are new."""
        own, known = own or name_keys(names).tolist(), self._known_names[table]
        if not known.issuperset(own):
            new = {key: escaped(name) for key, name in zip(own, names) if key not in known}
            known.update(new)
            self.rows[table].writerows(new.items())
        return own

    def topology(self, key: str) -> str:
        if key not in self._known_shapes:
            self._known_shapes.add(key)
            self.rows["Topology"].writerow((key,))
        return key

    def trees(self, version_id: int, trees: Iterable[Tree]) -> list[str]:
        """Write trees that no Version owns yet, and return their digests."""
        base = first_node = schema.ids_of(version_id)["low"]
        digests, outlines, packed_ids = [], [], count(base)

        def pack(owner: int, data: bytes) -> None:
            self.rows["Packed"].writerows(zip(packed_ids, repeat(owner), packed.rows_of(data)))

        for position, tree in enumerate(trees):
            tree_id, rooted, about = base + position, tree.is_rooted, json.dumps(about_of(tree))
            digests.append(digest := digest_of(record_of(tree)))
            shape = tree.n_leaves, keys.leaf_set_key(tree), not has_polytomy(tree, rooted)
            row = tree_id, position, _printable(tree.name), rooted, *shape, about, digest
            self.rows["Tree"].writerow(row)
            self._nodes(columns_of(tree), tree_id, first_node)
            self._clades(tree, tree_id, shape[1])
            outlines.append(outline_of(tree))
            self._taxa(tree, first_node, outlines[-1]["key"].tolist())
            self._annotations(columns_of(tree), first_node)
            if tree.n_leaves >= packed.LARGE_TREE:
                pack(tree_id, packed.packed_tree(tree, about, digest))
            first_node += tree.n_nodes
        pack(packed.owner_of_outlines(version_id), b"".join(own.tobytes() for own in outlines))
        return digests

    def _nodes(self, columns: Columns, tree_id: int, first: int) -> None:
        ids, (names, extras) = range(first, first + len(columns)), _names_and_extras(columns)
        post = columns.stops - 1 - columns.levels
        places = range(len(columns)), post.tolist(), columns.leaf_counts.tolist()
        values = names, with_none(columns.lengths), with_none(columns.supports), extras
        self.rows["Node"].writerows(
            zip(ids, repeat(tree_id), *places, *values, *_depths_and_ages(columns))
        )
        self.rows["CHILD"].writerows(zip((columns.parents[1:] + first).tolist(), ids[1:]))
        self.rows["ROOT"].writerow((tree_id, first))

    def _clades(self, tree: Tree, tree_id: int, leaf_set: str) -> None:
        held, known = keys.held_clades(tree, rooted := tree.is_rooted), self._known_shapes
        self.rows["Clade"].writerows(
            (key, rooted, size, keys.short(side), other and keys.short(other))
            for key, (_, size, side, other) in held.items()
            if key not in known
        )
        known.update(held)
        self.rows["HOLDS"].writerows((tree_id, key, own.node) for key, own in held.items())
        topology = self.topology(keys.topology_key(leaf_set, rooted, held))
        self.rows["SHAPED"].writerow((tree_id, topology))

    def _taxa(self, tree: Tree, first: int, own: list[int]) -> None:
        names, ids = tree.leaf_names, (columns_of(tree).leaves + first).tolist()
        if not all(names):  # a leaf without a name is no taxon
            ids, own, names = ([x for x, name in zip(c, names) if name] for c in (ids, own, names))
        self.rows["OF_TAXON"].writerows(zip(ids, self.named("Taxon", names, own)))

    def _annotations(self, columns: Columns, first: int) -> None:
        found = annotation_texts(columns) if len(columns.annotated) else {}
        for key, texts in zip(self.named("Key", [*found]), found.values()):
            rows = np.flatnonzero(np.not_equal(texts, NONE))
            self.rows["ANNOTATED"].writerows(
                (node, key, *self.typed(text))
                for node, text in zip((rows + first).tolist(), texts[rows].tolist())
            )


@contextmanager
def loading(database: Database) -> Iterator[Loader]:
    with database.copying() as rows, without_gc():
        yield Loader(database, rows)
