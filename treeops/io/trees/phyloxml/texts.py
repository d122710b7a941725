"""How PhyloXML holds texts, and the keys of annotations."""

import re

from treeops.io.trees.xml import NOT_XML

# A property's `ref` is a prefix and a word. Other characters are spelled _x0025_, as in SQL/XML.
EXACT_REF = "treeops:exact"
_ANNOTATION = "annotation:"
_NOT_IN_A_REF = re.compile(r"[^A-Za-z0-9_]|_(?=x[0-9A-F]{4})")
_SPELLED = re.compile(r"_x([0-9A-F]{4}|0[0-9A-F]{5}|10[0-9A-F]{4})_")
_BLANKS = re.compile(r"[ \t\n\r]+")


def token(text: str) -> str:
    """In PhyloXML a run of blanks is one blank, and none stands at an end."""
    if " " in text or "\n" in text or "\t" in text:
        return _BLANKS.sub(" ", text).strip(" ")
    return text


def as_held(text: str) -> str | None:
    return token(NOT_XML.sub(" ", text)) or None


def ref_of(key: str) -> str:
    def spelled(match: re.Match[str]) -> str:
        code = ord(match[0])
        return f"_x{code:04X}_" if code <= 0xFFFF else f"_x{code:06X}_"

    return _ANNOTATION + _NOT_IN_A_REF.sub(spelled, key)


def key_of(ref: str) -> str:
    if not ref.startswith(_ANNOTATION):
        return ref
    return _SPELLED.sub(lambda match: chr(int(match[1], 16)), ref.removeprefix(_ANNOTATION))
