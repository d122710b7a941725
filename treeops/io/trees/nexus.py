"""The TREES blocks of NEXUS files."""

import copy
import re
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import filterfalse

import numpy as np

from treeops.errors import TreeopsError, counted, shown, warn
from treeops.io.formats import ReadOptions, WriteOptions
from treeops.io.tree_file import TreeFile
from treeops.io.trees.newick.fields import EXACT_NAME, one_line, plain_number
from treeops.io.trees.newick.reader import Unparsed
from treeops.io.trees.newick.scanner import FILLING, QUOTE, Statement, unquote, without_comments
from treeops.io.trees.newick.writer import NUMBER_END, NUMBER_START, label, newick_pieces, quoted
from treeops.runtime.files import PathLike, writing_text
from treeops.tree import Tree
from treeops.tree.annotations import support_in_comments
from treeops.tree.checks import columns_of
from treeops.tree.columns import Columns, objects
from treeops.tree.names import loosely, repeated
from treeops.tree.node import Node

_START = re.compile(r"\s*(?:\[[^\]]*\]\s*)*(?:#nexus|begin\s+\w+\s*;)", re.IGNORECASE)
_COMMAND = re.compile(r"\s*(?:#nexus\s*)?([a-z]*)", re.IGNORECASE)
_WORD = re.compile(rf"{QUOTE}{FILLING}*|,|[^\s,=]+")
_LINE = re.compile(r"[^\n]+")
_NCHAR = re.compile(r"(?i)\bnchar\s*=\s*([0-9]{1,9})")
_SET_OF_STATES = re.compile(r"\{[^}]*\}|\([^)]*\)")
_KEY = "\x03"  # marks a taxon's number in a tree that waits to be written
_GOES_ON = "\x04\n"  # ends a piece of such a tree, so that a large one is never held whole
_WAITING = re.compile(f"{_KEY}([0-9]+)|{NUMBER_START}('?)([0-9]+)'?{NUMBER_END}")
_PLAIN_WORD = re.compile(r"[\w.]*[^\W\d][\w.]*")
_ASCII_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_.]*")  # the usual plain word, which is found faster


def _words(statement: Statement, masked: str, start: int, stop: int | None = None) -> list[str]:
    """The words of a command, unquoted. A comma is a line break, which no word can hold."""
    matches = _WORD.finditer(masked, start, len(masked) if stop is None else stop)
    texts = ((match[0], statement.text[match.start() : match.end()]) for match in matches)
    return ["\n" if m == "," else unquote(text) if m[0] == QUOTE else text for m, text in texts]


class _Taxa:
    """What the leaves' labels stand for: TRANSLATE keys first, then names, then taxon numbers."""

    def __init__(self) -> None:
        self.labels: list[str] = []
        self.by_title: dict[str, list[str]] = {}
        self.comments: dict[str, tuple[str, ...]] = {}  # FigTree annotates the TAXLABELS
        self._loose: dict[str, str] = {}
        self.begin_block()

    def begin_block(self) -> None:
        self.table: dict[str, str] = {}
        self._names: dict[str, str] | None = None
        self._has_inner_taxa: bool | None = None  # the block's first tree tells

    def read_labels(self, statement: Statement, masked: str, start: int, title: str) -> None:
        words = [match for match in _WORD.finditer(masked, start) if match[0] != ","]
        self.labels = [word for word in _words(statement, masked, start) if word != "\n"]
        self.by_title[title] = self.labels
        ends = [*(match.start() for match in words[1:]), len(masked)]
        for name, match, end in zip(self.labels, words, ends):
            if notes := [c for c in statement.comments(match.end(), end) if c.startswith("&")]:
                self.comments[name] = tuple(map(one_line, notes))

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

    def translate(self, statement: Statement, columns: Columns) -> Columns:
        if not (self.labels or self.table):
            return columns
        if self._names is None:
            self._names = self._index()
        tokens = columns.names[columns.leaves].tolist()
        if None in (leaf_names := [*map(self._names.get, tokens)]):
            leaf_names = [token and self._name_of(statement, token) for token in tokens]
        names = columns.names.copy()
        names[columns.leaves] = objects(leaf_names, len(leaf_names))
        columns = columns.with_values(names=names)
        changed = {}
        for leaf, name in zip(columns.leaves.tolist(), leaf_names) if self.comments else ():
            node = columns.node(leaf)
            changed[leaf] = node._replace(
                comments=self.comments.get(name or "", ()) + node.comments
            )
        if self._has_inner_taxa is not False:
            changed |= (inner := self._inner_taxa(columns))
            self._has_inner_taxa = self._has_inner_taxa or bool(inner)
        return columns.with_nodes(changed)

    def _index(self) -> dict[str, str]:
        """NEXUS takes an underscore for a blank and ignores case. TAXLABELS has the spelling."""
        taxa = self.labels or list(self.table.values())
        unclear = set(repeated([*map(loosely, taxa)]))
        self._loose = {loosely(name): name for name in taxa if loosely(name) not in unclear}
        spelled = {name: self._loose.get(loosely(name), name) for name in self.table.values()}
        keys = {key: spelled[name] for key, name in self.table.items()}
        return {name: name for name in taxa} | spelled | keys

    def _name_of(self, statement: Statement, token: str) -> str:
        assert self._names is not None
        if token in self._names:
            return self._names[token]
        if not (self._names and token.isdecimal()):
            return self._loose.get(loosely(token), token)
        if len(token) > 9 or not 1 <= int(token) <= len(self.labels):
            start = statement.masked.find("(")
            raise statement.error(start, f"the tree uses taxon {token}, which has no name")
        return self.labels[int(token) - 1]

    def _inner_taxa(self, columns: Columns) -> dict[int, Node]:
        """Inner labels are keys, not supports, if they stand for just the taxa that are left."""
        left = set(self.table.values()).difference(columns.names[columns.leaves].tolist())
        if not left:
            return {}
        rows = np.flatnonzero(~columns.is_leaf)
        inner = {
            row: node._replace(
                name=self.table.get(node.name or plain_number(node.support or 0)),
                support=support_in_comments(node.comments + node.branch_comments),
            )
            for row, node in zip(rows.tolist(), columns.nodes(rows))
            if node.name or node.support is not None
        }
        return inner if len(inner) == len(left) and {n.name for n in inner.values()} == left else {}


def recognises(file: TreeFile) -> bool:
    return bool(_START.match(file.head))


def read(file: TreeFile, options: ReadOptions) -> Iterator[Unparsed]:
    scanner, taxa = file.scanner, _Taxa()
    block, title, count, row_length = "", "", 0, 0
    statements = iter(scanner)
    for statement in statements:
        # A tree's own comments, which may be thousands, tell nothing of the command.
        opening = statement.masked.find("(") if block == "trees" else -1
        masked = without_comments(statement.masked[: opening if opening >= 0 else None])
        masked += statement.masked[len(masked) :]
        match = _COMMAND.match(masked)
        assert match is not None
        command, start = match[1].lower(), match.end()
        if block == "trees" and command in ("tree", "utree"):
            if not statement.closed and (
                masked.count("(") > masked.count(")")
                or ")" not in masked
                or statement.left_open is not None
            ):
                cause = f"the file ends inside tree {count + 1}"
                if not count:
                    raise statement.error(len(masked), cause)
                warn(f"{statement.source}: {cause}; read {counted(count, 'whole tree')}")
                return
            count += 1
            yield _tree(statement, masked, start, taxa, command == "utree", options)
            continue
        statement.check_nothing_left_open()
        masked = without_comments(masked)
        if command == "begin":
            block, title = masked[start:].strip().lower(), ""
            taxa = copy.copy(taxa)  # trees of earlier blocks may yet be parsed
            taxa.begin_block()
        elif command in ("end", "endblock"):
            block = ""
        elif command == "title":
            title = " ".join(_words(statement, masked, start)).lower()
        elif command == "taxlabels":
            taxa.read_labels(statement, masked, start, title)
        elif command == "dimensions" and (width := _NCHAR.search(masked)):
            row_length = int(width[1])
        elif block == "trees" and command == "link":
            linked = " ".join(_words(statement, masked, start)[1:]).lower()
            taxa.labels = taxa.by_title.get(linked, taxa.labels)
        elif block == "trees" and command == "translate":
            taxa.read_table(statement, _words(statement, masked, start), start)
        elif block in ("data", "characters") and command == "matrix" and not taxa.labels:
            taxa.labels = _row_labels(_rows(_pieces(statement, statements), start), row_length)
        elif statement.goes_on:
            deque(_pieces(statement, statements), maxlen=0)
        elif block == "trees" and "(" in masked:
            raise statement.error(match.start(1), "a tree stands here without 'TREE name ='")
        elif not block and command in ("tree", "utree"):
            raise statement.error(match.start(1), "this tree stands outside a TREES block")
        scanner.lenient = block not in ("", "trees", "taxa")


def _pieces(statement: Statement, statements: Iterator[Statement]) -> Iterator[Statement]:
    """All of one statement, which may be too long to hold."""
    yield statement
    while statement.goes_on and (following := next(statements, None)):
        following.check_nothing_left_open()
        yield (statement := following)


def _rows(pieces: Iterable[Statement], start: int) -> Iterator[tuple[list[str], bool]]:
    """The words of each line of a matrix, and whether that line began in the piece before."""
    is_cut = False
    for piece in pieces:
        masked = without_comments(piece.masked)
        for line in _LINE.finditer(masked, start):
            is_plain = QUOTE not in line[0]
            if words := line[0].split() if is_plain else _words(piece, masked, *line.span()):
                yield words, is_cut and line.start() == 0
        start, is_cut = 0, not masked.endswith("\n")


def _row_labels(rows: Iterable[tuple[list[str], bool]], row_length: int) -> list[str]:
    """The taxa of a matrix that has no TAXA block; none if it is unclear which are names."""
    labels: list[str] = []
    lacking = 0  # of the states of the last taxon, whose row may be wrapped
    # If it is interleaved, or states have several letters, then each line starts with a name.
    firsts: dict[str, None] | None = {}
    for words, is_rest in rows:
        if firsts is not None and not is_rest:
            firsts[words[0]] = None
            firsts = firsts if len(words) > 1 else None
        if lacking == 0:
            labels.append(words[0])
            words, lacking = words[1:], row_length
        if lacking >= 0:
            lacking -= len(_SET_OF_STATES.sub("?", "".join(words)))
    return labels if lacking == 0 and not repeated(labels) else list(firsts or ())


def _tree(
    statement: Statement, masked: str, start: int, taxa: _Taxa, unrooted: bool, options: ReadOptions
) -> Unparsed:
    equals = masked.find("=", start)
    if equals < 0 or "(" in masked[start:equals]:
        raise statement.error(start, "the '=' between the tree's name and the tree is missing")
    words = _words(statement, masked, start, equals)
    name = " ".join(word for word in words if word not in ("*", "\n")) or None
    opening = len(masked) - len(masked[equals + 1 :].lstrip())
    if opening == len(masked):
        raise statement.error(equals, "no tree follows the '='")
    comments = ["&U"] * unrooted + statement.comments(start, opening)
    return Unparsed(statement, opening, comments, name, options, taxa)


def _word(name: str) -> str:
    """NEXUS takes more characters for punctuation than Newick, and numbers for taxon numbers."""
    return label(name) if _PLAIN_WORD.fullmatch(name) else quoted(name)


def write(trees: Iterable[Tree], path: PathLike, options: WriteOptions) -> None:
    """A TAXA block and a TREES block. The trees wait on disk until all taxa are known."""
    tokens: dict[str, str] = {}
    sizes = set()
    with (
        writing_text(path) as file,
        tempfile.TemporaryFile("w+", encoding="utf-8", newline="\n") as waiting,
    ):
        for number, tree in enumerate(trees, 1):
            if None in (names := tree.names[columns_of(tree).leaves].tolist()):
                raise TreeopsError("NEXUS cannot hold a leaf without a name", "use --to newick")
            for name in filterfalse(tokens.__contains__, names):
                tokens[name] = f"{_KEY}{len(tokens) + 1}"
            sizes.add(len(tokens) if number == 1 else len(set(names)))
            title = _word(tree.name or f"tree_{number}")
            waiting.write(f"\tTREE {title} = ")
            waiting.writelines(piece + _GOES_ON for piece in newick_pieces(tree, tokens))
            waiting.write("\n")
        is_plain = all(map(_ASCII_WORD.fullmatch, tokens))
        words = [*tokens] if is_plain else [*map(_word, tokens)]
        file.write(f"#NEXUS\nBEGIN TAXA;\n\tDIMENSIONS NTAX={len(words)};\n\tTAXLABELS\n")
        file.write("\t\t" + "\n\t\t".join(words) + "\n" if words else "")
        file.write("\t;\nEND;\nBEGIN TREES;\n")
        translates = sizes <= {len(words)}  # ape takes a table to mean that each tree has all taxa
        if translates:
            file.write("\tTRANSLATE\n")
            file.writelines(f"\t\t{key} {word},\n" for key, word in enumerate(words[:-1], 1))
            file.write(f"\t\t{len(words)} {words[-1]}\n\t;\n" if words else "\n\t;\n")

        def spelled(match: re.Match[str]) -> str:
            key, quote, number = match.groups()
            if key:
                return words[int(key) - 1]
            if not (0 < int(number[:10]) <= len(words) or number in tokens):
                return quote + number + quote
            # Other readers would take this inner label for a taxon.
            return f"node{number}[{EXACT_NAME}{number}]" if quote else number + "."

        waiting.seek(0)
        for line in waiting:
            piece = line.removesuffix(_GOES_ON)
            file.write(_WAITING.sub(spelled, piece.replace(_KEY, "") if translates else piece))
        file.write("END;\n")
