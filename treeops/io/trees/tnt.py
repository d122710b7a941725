"""TNT's trees: `tread 'title' (a (b c))*(b (a c));`, perhaps after their matrix."""

import os
import re
from collections.abc import Iterator

from treeops.errors import TreeopsError, counted, errors_at, shown, warn
from treeops.io.formats import ReadOptions
from treeops.io.tables.names import read_names
from treeops.io.tree_file import TreeFile
from treeops.io.trees import building
from treeops.io.trees.newick.reader import Unparsed, embedded_tree
from treeops.io.trees.newick.scanner import unquote
from treeops.io.trees.newick.writer import label
from treeops.tree.annotations import comment_of, support_in_label

TAKES_NAMES = True
_START = re.compile(r"(?i)(?:^|[\n;])[ \t]*(?:tread\s*['(]|xread\s*['0-9])")
_COMMAND = re.compile(r"\s*(\w*)\s*('[^']*')?((?:[^';]++|'[^'\n]*'|')*+)(;|\Z)")
_TREE = re.compile(r"(?:[^'*]++|'[^'\n]*'|')++")
_WORD = re.compile(r"[()]|'(?:[^'\n]|'')*+'|=[^\s(),]*|[^\s(),=]+")
_NODE = re.compile(r"\(|'(?:[^'\n]|'')*+'|(?<![^\s(),])[^\s(),=]+")
_DIMENSIONS = re.compile(r"\s*[0-9]+\s+([0-9]+)")


def recognises(file: TreeFile) -> bool:
    return not file.head.lstrip().startswith(("(", "[", "<")) and bool(_START.search(file.head))


def _taxa_of_matrix(text: str) -> list[str]:
    """The first word of each row; none if those are not as many as the matrix says."""
    if not (dimensions := _DIMENSIONS.match(text)):
        return []
    rows = (line.split() for line in text[dimensions.end() :].split("\n"))
    names = list(dict.fromkeys(row[0] for row in rows if len(row) > 1 and row[0][0] != "&"))
    return names if len(names) == int(dimensions[1][:10]) else []


def _taxon(word: str, names: list[str]) -> str:
    if word[0] == "'" and len(word) > 1:
        return unquote(word)
    if not (names and word.isdecimal()):
        return word
    if len(word) > 9 or int(word) >= len(names):
        raise TreeopsError(f"taxon {word} has no name: there are {counted(len(names), 'name')}")
    return names[int(word)]


def _as_newick(text: str, names: list[str]) -> str:
    """`=text` after a group is its label, and after a taxon its annotation."""
    building.check_node_starts(_NODE, text, text.count("(") + len(text) // 2)
    pieces, last = [], "("
    for word in _WORD.findall(text):
        if word[0] == "=":
            tag = word[1:]
            is_label = last == ")" and support_in_label(tag) is not None
            pieces.append(tag if is_label or not tag else f"[{comment_of({'tag': tag})[0]}]")
            continue
        if word != ")" and last != "(":
            pieces.append(",")
        pieces.append(word if word in ("(", ")") else label(_taxon(word, names)))
        last = word
    return "".join(pieces) + ";"


def read(file: TreeFile, options: ReadOptions) -> Iterator[Unparsed]:
    text = file.input.whole_text(building.MAX_DOCUMENT_CHARACTERS, file.scanner.rest())
    text, given = text.lstrip("\ufeff"), options.names
    names = read_names(given) if isinstance(given, str | os.PathLike) else [*map(str, given or ())]
    line, counted_to, has_tags, said_numbers = 1, 0, False, False
    for command in _COMMAND.finditer(text):
        verb = command[1].lower()
        if verb == "xread" and given is None:
            names = _taxa_of_matrix(command[3])
        elif verb in ("tt", "tta", "ttag", "ttags") and command[3][:1] == "+" and not has_tags:
            has_tags = True
            warn(f"{file.name}: left out the tags of 'ttags +', which go by TNT's node numbers")
        for match in _TREE.finditer(text, *command.span(3)) if verb == "tread" else ():
            if not (tree := match[0].strip()):
                continue
            start = text.index(tree[0], match.start())
            line, counted_to = line + text.count("\n", counted_to, start), start
            with errors_at(f"{file.name}, line {line}"):
                if tree[0] != "(":
                    raise TreeopsError(f"{shown(tree)} is not a tree")
                newick = _as_newick(tree, names)
            if not (names or said_numbers) and re.fullmatch(r"[0-9(),;]*", newick):
                warn(f"{file.name} numbers its taxa from 0", "--names (names=) lists their names")
                said_numbers = True
            yield embedded_tree(newick, file.name, line, 1, options)
