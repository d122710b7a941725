"""The tree formats. Telling a file's format, `--to`, suffixes and the docs come from this list.

A format's module in `trees/` is loaded on first use, and has

    recognises(file)                whether the start of a `TreeFile` is of this format
    read(file, options)             its trees one at a time, each a Tree or an Unparsed
    write(trees, path, options)     if the format has suffixes
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from collections.abc import Iterable

    from treeops.runtime.files import PathLike


class Format(NamedTuple):
    name: str
    suffixes: str  # that choose it for writing; none if it is only read
    holds: str

    @property
    def module(self) -> ModuleType:
        return importlib.import_module(f"treeops.io.trees.{self.name}")


class ReadOptions(NamedTuple):
    """As `read_all` describes them."""

    names: "Iterable[object] | PathLike | None" = None
    halve: bool = False
    inner_labels: str | None = None
    keep_brackets: bool = False
    tree_column: str | None = None


class WriteOptions(NamedTuple):
    """As `write` describes them."""

    halve: bool = False
    heights: str = "lengths"


# A file is of the first format that recognises it. Newick takes what is left.
FORMATS = (
    Format("nexus", ".nex .nexus .nxs .trees .t", "everything, if each leaf has a name"),
    Format("graphml", ".graphml .xml", "everything"),
    Format("phyloxml", ".phyloxml", "everything"),
    Format("nexml", "", "trees with their annotations"),
    Format(
        "json", ".json .jsonl", "everything, as nested objects; Auspice and jplace are read too"
    ),
    Format("tnt", "", "topologies"),
    Format("trace", "", "a tree in each row of a table, as from RevBayes"),
    Format("edges", ".edges", "everything, as a table of parents and children"),
    Format("linkage", ".csv .tsv .npy", "one binary tree with its heights and leaf names"),
    Format("newick", ".nwk .newick .tre", "everything but a tree's name"),
)
WRITTEN = {file_format.name: file_format for file_format in FORMATS if file_format.suffixes}
