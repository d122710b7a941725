"""Reads PhyloXML. What describes a clade becomes annotations such as `taxonomy.code`."""

from collections import defaultdict
from collections.abc import Iterator

from treeops.errors import TreeopsError, warn
from treeops.io.formats import ReadOptions
from treeops.io.tree_file import TreeFile
from treeops.io.trees.building import finished, finite_number, note_left_out, rooting_flag
from treeops.io.trees.phyloxml.texts import EXACT_REF, key_of, token
from treeops.io.trees.records import EXACT, Gathered, about_tree, node_of, rooting_in
from treeops.io.trees.xml import LocalNames, trees_in
from treeops.tree import Tree
from treeops.tree.annotations import comment_of
from treeops.tree.columns import Columns

_LEFT_OUT = {
    "mol_seq": "sequences",
    "domain_architecture": "protein domains",
    "binary_characters": "binary characters",
    "polygon": "map polygons",
    "clade_relation": "relations between clades, such as a network's",
    "sequence_relation": "relations between sequences",
}
_IN_PLACE_OF_A_NAME = (
    *("taxonomy.scientific_name", "taxonomy.code", "taxonomy.common_name", "sequence.name"),
    *("sequence.symbol", "sequence.accession", "taxonomy.id", "node_id"),
)
_OF_THE_TREE = -1
_DEEPEST_DETAIL = 20  # the schema nests five elements within a clade


class _Phylogenies:
    def __init__(self, file: TreeFile) -> None:
        self.source, self.local = file.name, LocalNames(file)
        self.finished: list[Tree] = []
        self.text: list[str] = []
        self.left_out: dict[str, None] = {}
        self.within: list[tuple[str, dict[str, str]]] = []  # the open elements in the open clade
        self.in_a_tree = False
        self._begin({})

    def _begin(self, given: dict[str, str]) -> None:
        self.rooted = rooting_in(given.get("rooted"))
        self.clade = _OF_THE_TREE
        self.parents: list[int] = []
        self.names: list[str | None] = []
        self.lengths: list[float | None] = []
        self.supports: list[float | None] = []
        self.support_kind = "unknown"  # of the last clade that got one
        self.values: defaultdict[int, Gathered] = defaultdict(Gathered)
        self.described: set[int] = set()  # by other elements than properties
        self.by_id: dict[str, int] = {}

    def start(self, tag: str, given: dict[str, str]) -> None:
        tag = self.local[tag]
        self.text.clear()
        if tag == "clade" and self.in_a_tree and not self.within:
            self._open_clade(given)
        elif self.in_a_tree:
            self.within.append((tag, given))
            if len(self.within) > _DEEPEST_DETAIL:
                raise TreeopsError("elements other than clades nest too deeply for PhyloXML")
        elif tag == "phylogeny":
            self.in_a_tree = True
            self._begin(given)
        elif tag != "phyloxml":
            self.left_out["elements outside the phylogenies"] = None

    def _open_clade(self, given: dict[str, str]) -> None:
        above, self.clade = self.clade, len(self.parents)
        if above == _OF_THE_TREE and self.clade:
            raise TreeopsError("a phylogeny has one clade at its top, and this is a second")
        self.parents.append(above)
        self.names.append(None)
        self.supports.append(None)
        self.lengths.append(finite_number(given.get("branch_length"), "length") if given else None)
        if "id_source" in given:
            self.by_id[given["id_source"]] = self.clade

    def end(self, tag: str) -> None:
        if self.within:
            tag, given = self.within.pop()
            text = "".join(self.text)
            self.text.clear()
            if self.within or self.clade == _OF_THE_TREE:
                self._detail(tag, given, text)
            elif tag == "branch_length":
                self._length(finite_number(text, "length"))
            elif tag == "name":
                self.names[self.clade] = token(text) or None
            elif tag == "confidence":
                self._confidence(given.get("type", "unknown"), text)
            else:
                self._detail(tag, given, text)
        elif self.clade != _OF_THE_TREE:
            self.clade = self.parents[self.clade]
        elif self.in_a_tree:
            self.in_a_tree = False
            if self.parents:
                self.finished.append(self._tree())
            else:
                self.left_out["phylogenies without a clade"] = None
            note_left_out(self.source, list(self.left_out))
            self.left_out.clear()

    def _length(self, length: float | None) -> None:
        """It may stand as an attribute and as an element."""
        if length is not None:
            if self.lengths[self.clade] not in (None, length):
                warn(f"{self.source}: of a clade's two different lengths, the last was read")
            self.lengths[self.clade] = length

    def _confidence(self, kind: str, text: str) -> None:
        """The first is the support. Where there are several, each is an annotation too."""
        if (first := self.supports[self.clade]) is None:
            self.supports[self.clade], self.support_kind = finite_number(text, "confidence"), kind
            return
        values = self.values[self.clade]
        values.setdefault(f"confidence.{self.support_kind}", [repr(first)])
        values[f"confidence.{kind}"].append(token(text))
        warn(f"{self.source}: of a clade's several confidences, the first is its support")

    def _detail(self, tag: str, given: dict[str, str], text: str) -> None:
        path = [*(name for name, _ in self.within), tag]
        if lost := [_LEFT_OUT[name] for name in path if name in _LEFT_OUT]:
            self.left_out[lost[0]] = None
        elif path == ["property"]:
            values = self.values[self.by_id.get(given.get("id_ref", ""), self.clade)]
            if (ref := given.get("ref", "property")) == EXACT_REF:
                values[EXACT] = [text]
                return
            values[key_of(ref)].append(token(text))
            if "unit" in given:
                values[f"{key_of(ref)}.unit"].append(given["unit"])
        else:
            key, values = ".".join(path), self.values[self.clade]
            self.described.add(self.clade)
            if text := token(text):
                values[key].append(text)
            for name, value in given.items():
                if name not in ("id_source", "id_ref") and not name.startswith("xmlns"):
                    values[f"{key}.{name}"].append(value)

    def node_count(self) -> int:
        return len(self.parents)

    def _tree(self) -> Tree:
        parents, of_tree = self.parents, self.values.pop(_OF_THE_TREE, Gathered()).joined()
        nodes = {}
        stand_ins: dict[str, None] = {}
        for clade, gathered in self.values.items():
            values = gathered.joined()
            name, length, support = self.names[clade], self.lengths[clade], self.supports[clade]
            inner = parents[clade + 1 : clade + 2] == [clade]
            if (
                name is None
                and not inner
                and clade in self.described
                and (key := _stand_in(values))
            ):
                name, stand_ins[key] = values[key], None
            nodes[clade] = node_of(name, length, support, values, inner)
        if stand_ins:
            warn(f"{self.source}: leaves without a name go by their {' or '.join(stand_ins)}")
        about = about_tree(
            self.values[0].joined(),
            name=of_tree.pop("name", None),
            comments=comment_of(of_tree),
            rooted=rooting_flag(parents, self.rooted),
        )
        columns = Columns.of(parents, self.names, self.lengths, self.supports)
        return finished(self.source, columns.with_nodes(nodes), **about)


def _stand_in(values: dict[str, str]) -> str | None:
    return next((key for key in _IN_PLACE_OF_A_NAME if key in values), None)


def read(file: TreeFile, options: ReadOptions) -> Iterator[Tree]:
    phylogenies = _Phylogenies(file)
    yield from trees_in(file, phylogenies)
    note_left_out(file.name, list(phylogenies.left_out))
