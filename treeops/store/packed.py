"""Copies of what the graph holds, in a form that is read much faster than its rows.

Each version has the outlines of its trees, each large tree its columns, and each event its changes.
All are compressed by zstd, whose checksum finds damage, and cut into rows of text.
"""

import base64
import importlib
import json
from collections.abc import Collection, Iterator

import numpy as np

from treeops.errors import TreeopsError
from treeops.query.conditions import Cells
from treeops.runtime.compression import ZSTD
from treeops.store import schema
from treeops.store.database import Database
from treeops.tree import Tree, tree_of
from treeops.tree.arrays import Ints
from treeops.tree.checks import columns_of
from treeops.tree.columns import Columns

zstd = importlib.import_module(ZSTD)

LARGE_TREE = 10_000  # leaves, from which the graph's rows take a tenth of a second to read
_ROW_CHARACTERS = 200_000  # ladybug refuses a text of over 256 KiB
_CHECKED = {zstd.CompressionParameter.checksum_flag: 1}
_NUMBERS = np.dtype([("parent", "<i8"), ("length", "<f8"), ("support", "<f8")])


def rows_of(data: bytes) -> Iterator[str]:
    text = base64.b64encode(zstd.compress(data, options=_CHECKED)).decode()
    return (text[at : at + _ROW_CHARACTERS] for at in range(0, len(text), _ROW_CHARACTERS))


def read(database: Database, owner: int, what: str) -> bytes:
    rows = database.run("MATCH (p:Packed) WHERE p.owner = $owner RETURN p.id, p.data", owner=owner)
    try:
        return zstd.decompress(base64.b64decode("".join(row[1] for row in sorted(rows))))
    except (ValueError, TypeError, zstd.ZstdError):
        raise TreeopsError(f"{database.folder.name}: {what} is damaged") from None


def owner_of_outlines(version_id: int) -> int:
    """An id of the version that none of its trees has."""
    return schema.ids_of(version_id)["high"]


def packed_tree(tree: Tree, about: str, digest: str) -> bytes:
    """A line of JSON, and then the numbers. `about` and `digest` tie it to its Tree row."""
    columns = columns_of(tree)
    numbers = np.empty(len(columns), _NUMBERS)
    numbers["parent"], numbers["length"] = columns.parents, columns.lengths
    numbers["support"], rows = columns.supports, columns.annotated
    texts = about, digest, columns.names.tolist(), rows.tolist(), columns.extras[rows].tolist()
    return json.dumps(texts).encode() + b"\n" + numbers.tobytes()


def read_tree(database: Database, tree_id: int, about: str, digest: str, what: str) -> Tree:
    texts, _, rest = read(database, tree_id, what).partition(b"\n")
    *tied_to, names, rows, extras = json.loads(texts)
    if tied_to != [about, digest]:
        raise TreeopsError(f"{database.folder.name}: {what} is damaged")
    numbers = np.frombuffer(rest, _NUMBERS)
    parents, lengths, supports = (numbers[field].copy() for field in _NUMBERS.names or ())
    columns = Columns.of(parents, names, lengths, supports)
    for row, (label, comments, branch_comments) in zip(rows, extras):
        columns.extras[row] = label, tuple(comments), tuple(branch_comments)
    return tree_of(columns, **json.loads(about))


def packed_values(taxa: Ints, texts: Collection[str]) -> bytes:
    """One column of an event: its distinct texts, and for each taxon its text's place."""
    cells, order = Cells.of(texts), taxa.argsort()
    numbers = np.concatenate([taxa[order], cells.codes[order]]).astype("<i8")
    return json.dumps(cells.texts).encode() + b"\n" + numbers.tobytes()


def owner_of_values(event: int, column: int) -> int:
    return schema.ids_of(-event)["low"] + column


def read_values(database: Database, event: int, column: int) -> tuple[Ints, Cells]:
    what = f"the index of the values of event {event}"
    texts, _, rest = read(database, owner_of_values(event, column), what).partition(b"\n")
    taxa, codes = np.frombuffer(rest, "<i8").reshape(2, len(rest) // 16)
    return taxa, Cells(json.loads(texts), codes)
