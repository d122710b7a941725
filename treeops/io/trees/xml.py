"""XML, streamed through expat. No entity is expanded, and nothing is fetched."""

import re
from collections.abc import Iterator
from typing import Protocol
from xml.parsers import expat

from treeops.errors import TreeopsError
from treeops.io.tree_file import TreeFile
from treeops.io.trees import building
from treeops.runtime.running import without_gc
from treeops.tree import Tree

NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TAG = 8 << 20  # expat starts an unfinished tag anew with each batch of text
_ROOT = re.compile(r"(?s)(?:\s++|<\?.*?\?>|<!--.*?-->|<![^>\[]*+(?:\[.*?\]\s*)?>)*+<([\w.:-]+)")


class Collector(Protocol):
    """Makes trees as their elements come. The text between tags is added to `text`."""

    finished: list[Tree]
    text: list[str]

    def start(self, tag: str, given: dict[str, str]) -> None: ...

    def end(self, tag: str) -> None: ...

    def node_count(self) -> int:
        """Of the tree that is being read."""


class LocalNames(dict[str, str]):
    """Tag → its name without the root's prefix. A foreign tag keeps its own."""

    def __init__(self, file: TreeFile) -> None:
        match = _ROOT.match(file.head)
        self._prefix = match[1].rpartition(":")[0] + ":" if match else ":"

    def __missing__(self, tag: str) -> str:
        self[tag] = name = tag.removeprefix(self._prefix)
        return name


def root_element(file: TreeFile) -> str:
    """Its name in lower case and without a prefix; "" if this is no XML."""
    match = _ROOT.match(file.head)
    return match[1].rpartition(":")[2].lower() if match else ""


def _refuse_entities(*_: object) -> None:
    raise TreeopsError("XML entities are not read")


def _batches(file: TreeFile) -> Iterator[bytes]:
    """The text from its first tag on, and then b"" for the end."""
    begun = False
    for chunk in file.scanner.rest():
        if chunk := (chunk if begun else chunk.lstrip("\ufeff \t\n")).rstrip("\x1a"):
            begun = True
            yield chunk.encode("utf-8", "replace")
    yield b""


def trees_in(file: TreeFile, collector: Collector) -> Iterator[Tree]:
    parser = expat.ParserCreate("UTF-8")
    parser.buffer_text = True
    parser.StartElementHandler = collector.start
    parser.EndElementHandler = collector.end
    parser.CharacterDataHandler = collector.text.append
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entities
    batches, fed, parsed = _batches(file), 0, 0

    def parse_up_to_a_tree() -> None:
        nonlocal fed, parsed
        size, limit = 0, building.MAX_DOCUMENT_CHARACTERS
        for batch in batches:
            try:
                if (size := size + len(batch)) > limit:
                    raise TreeopsError(f"the tree passes the limit of {limit >> 20:,} MiB")
                parser.Parse(batch, not batch)
                fed += len(batch)
                parsed = max(parsed, parser.CurrentByteIndex)  # which is -1 while expat waits
                if fed - parsed > _LONGEST_TAG:
                    raise TreeopsError(f"a tag passes the limit of {_LONGEST_TAG >> 20} MiB")
                building.check_node_count(collector.node_count())
            except expat.ExpatError as error:
                place = f"{file.name}, line {error.lineno}, column {error.offset + 1}"
                raise TreeopsError(
                    f"{place}: broken XML: {expat.ErrorString(error.code)}"
                ) from None
            except TreeopsError as error:
                raise TreeopsError(
                    f"{file.name}, line {parser.CurrentLineNumber}: {error}"
                ) from None
            if collector.finished:
                return

    while True:
        with without_gc():
            parse_up_to_a_tree()
        if not collector.finished:
            return
        yield from collector.finished
        collector.finished.clear()
