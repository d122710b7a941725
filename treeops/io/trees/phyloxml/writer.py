"""Writes PhyloXML, without indenting, which would grow with the square of a ladder."""

from collections.abc import Iterable, Iterator
from html import escape

from treeops.io.formats import WriteOptions
from treeops.io.trees.phyloxml.texts import EXACT_REF, as_held, ref_of
from treeops.io.trees.records import Record, records_of
from treeops.runtime.files import PathLike, writing_text
from treeops.tree import Tree
from treeops.tree.annotations import number_in


def _property(ref: str, value: str) -> str:
    kind = "string" if number_in(value) is None else "double"
    about = f'ref="{ref}" datatype="xsd:{kind}" applies_to="node"'
    return f"<property {about}>{escape(value, False)}</property>"


def _opening(record: Record) -> str:
    """A clade up to its children, in the order that the schema asks for."""
    name, length, support, annotations, exact = record
    text = "<clade>" if name is None else f"<clade><name>{escape(name, False)}</name>"
    if length is not None:
        text += f"<branch_length>{length!r}</branch_length>"
    if support is not None:
        text += f'<confidence type="unknown">{support!r}</confidence>'
    for key, value in annotations.items():
        text += _property(ref_of(key), value)
    return text + _property(EXACT_REF, exact) if exact else text


def _lines(tree: Tree) -> Iterator[str]:
    yield f'<phylogeny rooted="{str(tree.is_rooted).lower()}">'
    if name := as_held(tree.name or ""):
        yield f"<name>{escape(name, False)}</name>"
    path: list[int] = []
    records = records_of(tree, as_held, lambda key: False, tree.is_rooted, name)
    for node, (parent, record) in enumerate(zip(tree.parents.tolist(), records)):
        while path and path[-1] != parent:
            path.pop()
            yield "</clade>"
        path.append(node)
        yield "\n" + _opening(record)
    yield "</clade>" * len(path) + "\n</phylogeny>\n"


def write(trees: Iterable[Tree], path: PathLike, options: WriteOptions) -> None:
    with writing_text(path) as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        file.write('<phyloxml xmlns="http://www.phyloxml.org">\n')
        for tree in trees:
            file.writelines(_lines(tree))
        file.write("</phyloxml>\n")
