"""The TREES blocks of NEXUS files."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

from treeops.errors import TreeopsError, counted, shown, warn
from treeops.io.newick_reader import parse_tree
from treeops.io.newick_writer import label, newick_text, quoted
from treeops.io.scanner import FILLING, QUOTE, Scanner, Statement, unquote, without_comments
from treeops.node import Node
from treeops.tree import Tree

_COMMAND = re.compile(r"\s*(?:#nexus\s*)?([a-z]*)", re.IGNORECASE)
_WORD = re.compile(rf"{QUOTE}{FILLING}*|,|[^\s,=]+")
_PLAIN_WORD = re.compile(r"[\w.]*[^\W\d][\w.]*")


def _words(statement: Statement, masked: str, start: int, stop: int | None = None) -> list[str]:
    """The words of a command, unquoted. A comma is a line break, which no word can hold."""
    found = _WORD.finditer(masked, start, len(masked) if stop is None else stop)
    texts = ((match[0], statement.text[match.start() : match.end()]) for match in found)
    return ["\n" if m == "," else unquote(text) if m[0] == QUOTE else text for m, text in texts]


class _Taxa:
    """What the leaves' labels stand for: TRANSLATE keys first, then names, then taxon numbers."""

    def __init__(self) -> None:
        self.labels: list[str] = []
        self.by_title: dict[str, list[str]] = {}
        self.table: dict[str, str] = {}

    def read_table(self, statement: Statement, words: list[str], start: int) -> None:
        entry: list[str] = []
        for word in [*words, "\n"]:
            if word != "\n":
                entry.append(word)
                continue
            if len(entry) == 1 or (len(entry) > 3 and self._lacks_commas(entry)):
                raise statement.error(
                    start, f"the TRANSLATE entry {shown(' '.join(entry))} is not a key and a name"
                )
            if entry and entry[0] in self.table:
                raise statement.error(start, f"TRANSLATE gives the key {shown(entry[0])} twice")
            if entry:
                self.table[entry[0]] = " ".join(entry[1:])
            entry = []

    @staticmethod
    def _lacks_commas(entry: list[str]) -> bool:
        return all(key.isdecimal() for key in entry[::2])

    def translate(self, statement: Statement, nodes: list[Node], leaves: list[int]) -> None:
        known = {*self.labels, *self.table.values()}
        for leaf in leaves:
            token = nodes[leaf].name
            if token is None or not known:
                continue
            name = self.table.get(token)
            if name is None and token not in known and token.isdecimal():
                if len(token) > 9 or not 1 <= int(token) <= len(self.labels):
                    start = statement.masked.find("(")
                    raise statement.error(start, f"the tree uses taxon {token}, which has no name")
                name = self.labels[int(token) - 1]
            if name is not None:
                nodes[leaf] = nodes[leaf]._replace(name=name)


def nexus_trees(scanner: Scanner) -> Iterator[Tree]:
    taxa = _Taxa()
    block, title, count = "", "", 0
    for statement in scanner:
        masked = without_comments(statement.masked)
        match = _COMMAND.match(masked)
        assert match is not None
        command, start = match[1].lower(), match.end()
        if block == "trees" and command in ("tree", "utree"):
            cut = masked.count("(") > masked.count(")") or ")" not in masked
            if not statement.closed and (cut or statement.left_open is not None):
                cause = f"the file ends inside tree {count + 1}"
                if not count:
                    raise statement.error(len(masked), cause)
                warn(f"{statement.source}: {cause}; read {counted(count, 'whole tree')}")
                return
            count += 1
            yield _tree(statement, masked, start, taxa, unrooted=command == "utree")
            continue
        statement.check_nothing_left_open()
        if command == "begin":
            block, title = masked[start:].strip().lower(), ""
            taxa.table = {}
        elif command in ("end", "endblock"):
            block = ""
        elif command == "title":
            title = " ".join(_words(statement, masked, start)).lower()
        elif command == "taxlabels":
            labels = [word for word in _words(statement, masked, start) if word != "\n"]
            taxa.labels = taxa.by_title[title] = labels
        elif block == "trees" and command == "link":
            linked = " ".join(_words(statement, masked, start)[1:]).lower()
            taxa.labels = taxa.by_title.get(linked, taxa.labels)
        elif block == "trees" and command == "translate":
            taxa.read_table(statement, _words(statement, masked, start), start)
        elif block in ("data", "characters") and command == "matrix" and not taxa.labels:
            taxa.labels = _row_labels(statement, masked, start)
        elif block == "trees" and "(" in masked:
            raise statement.error(match.start(1), "a tree stands here without 'TREE name ='")
        elif not block and command in ("tree", "utree"):
            raise statement.error(match.start(1), "this tree stands outside a TREES block")
        scanner.lenient = block not in ("", "trees", "taxa")


def _row_labels(statement: Statement, masked: str, start: int) -> list[str]:
    """The taxa of a matrix that has no TAXA block: the first word of each row with several."""
    labels: dict[str, None] = {}
    for line in re.compile(r"[^\n]+").finditer(masked, start):
        words = _words(statement, masked, line.start(), line.end())
        if len(words) == 1:
            return []  # rows are wrapped, so names cannot be told from data
        if words:
            labels[words[0]] = None
    return list(labels)


def _tree(statement: Statement, masked: str, start: int, taxa: _Taxa, unrooted: bool) -> Tree:
    equals = masked.find("=", start)
    if equals < 0 or "(" in masked[start:equals]:
        raise statement.error(start, "the '=' between the tree's name and the tree is missing")
    words = _words(statement, masked, start, equals)
    name = " ".join(word for word in words if word not in ("*", "\n")) or None
    opening = len(masked) - len(masked[equals + 1 :].lstrip())
    if opening == len(masked):
        raise statement.error(equals, "no tree follows the '='")
    comments = ["&U"] * unrooted + statement.comments(start, opening)
    return parse_tree(
        statement, opening, comments, name, lambda *found: taxa.translate(statement, *found)
    )


def _word(name: str) -> str:
    """NEXUS takes more characters for punctuation than Newick, and numbers for taxon numbers."""
    return label(name) if _PLAIN_WORD.fullmatch(name) else quoted(name)


def write_nexus(trees: Iterable[Tree], file: IO[str]) -> None:
    """A TAXA block and a TREES block. The trees wait on disk until all taxa are known."""
    tokens: dict[str, str] = {}
    with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as waiting:
        for number, tree in enumerate(trees, 1):
            if any(tree.nodes[leaf].name is None for leaf in tree.leaves):
                raise TreeopsError("NEXUS cannot hold a leaf without a name; use --to newick")
            for name in tree.leaf_names:
                tokens.setdefault(name, str(len(tokens) + 1))
            title = _word(tree.name or f"tree_{number}")
            waiting.write(f"\tTREE {title} = {newick_text(tree, tokens)}\n")
        file.write(f"#NEXUS\nBEGIN TAXA;\n\tDIMENSIONS NTAX={len(tokens)};\n\tTAXLABELS\n")
        file.writelines(f"\t\t{_word(name)}\n" for name in tokens)
        file.write("\t;\nEND;\nBEGIN TREES;\n\tTRANSLATE\n")
        file.write(",\n".join(f"\t\t{token} {_word(name)}" for name, token in tokens.items()))
        file.write("\n\t;\n")
        waiting.seek(0)
        shutil.copyfileobj(waiting, file)
        file.write("END;\n")
