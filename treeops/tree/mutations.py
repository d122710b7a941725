"""The mutations on a branch, as Nextstrain and TreeTime annotate them: A13G, or S:N501Y."""

import re
from collections.abc import Iterable, Mapping

from treeops.tree.node import Node, with_annotations, without_annotations

Mutations = dict[str, str]  # by key, such as "mutations.nuc"

_KEY = re.compile(r"(?i)(?:aa_)?mut(?:ation)?s(?:[._].*)?|mutation")
_CHANGE = re.compile(r"(.*:)?([A-Za-z*-])([0-9]+)([A-Za-z*-])")
_ITEM = re.compile(r"""[^\s,;|{}\[\]"']+""")


def mutations_in(entries: Mapping[str, str]) -> Mutations:
    """A count of mutations is no list of them."""
    return {k: v for k, v in entries.items() if _KEY.fullmatch(k) and not v[:1].isdecimal()}


def with_mutations(node: Node, mutations: Mutations) -> Node:
    """In place of all that it has."""
    if (present_mutations := mutations_in(node.annotations)) == mutations:
        return node
    node = without_annotations(node, present_mutations)
    return with_annotations(node, mutations) if mutations else node


def _spelled(items: list[str], like: str) -> str:
    return "{" + ",".join(items) + "}" if like.startswith("{") else ",".join(items)


def one_after_another(parts: Iterable[Mutations]) -> Mutations:
    """Along a path from the top, with the changes at one site netted."""
    texts: dict[str, list[str]] = {}
    for part in parts:
        for key, text in part.items():
            texts.setdefault(key, []).append(text)
    netted = {
        key: values[0] if len(values) == 1 else _netted(values) for key, values in texts.items()
    }
    return {key: text for key, text in netted.items() if text is not None}


def _netted(texts: list[str]) -> str | None:
    sites: dict[object, tuple[str, ...]] = {}  # the gene, the old state, the site and the new state
    for place, item in enumerate(_ITEM.findall(",".join(texts))):
        if match := _CHANGE.fullmatch(item):
            gene, old, site, new = match.groups("")
            sites[gene, site] = gene, sites.get((gene, site), (gene, old))[1], site, new
        else:
            sites[place] = (item,)
    items = [
        "".join(change) for change in sites.values() if len(change) == 1 or change[1] != change[3]
    ]
    return _spelled(items, texts[0]) if items else None


def reversed_mutations(mutations: Mutations, dropped: set[str]) -> Mutations:
    """For a branch that is turned round. Keys whose changes cannot be read go into `dropped`."""
    turned = {}
    for key, text in mutations.items():
        changes = [*map(_CHANGE.fullmatch, _ITEM.findall(text))]
        if all(changes):
            turned[key] = _spelled([m.expand(r"\1\4\3\2") for m in changes if m], text)
        else:
            dropped.add(key)
    return turned
