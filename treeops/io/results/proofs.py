"""A moves file with weights that prove a lower bound. docs/proofs.md has the format."""

import json
import re
from collections.abc import Iterator

from treeops.errors import TreeopsError, errors_at, listed, shown
from treeops.io.results.moves import Distance, SavedPath, read_entries, write_path
from treeops.io.text import Source, source_name
from treeops.metrics.forests.proof import Prices
from treeops.metrics.idist.proof import NamedWeights
from treeops.runtime.files import PathLike
from treeops.runtime.hints import JsonObject
from treeops.tree.names import repeated

_HEXADECIMAL = re.compile(r"(?:0[xX])?[0-9a-fA-F]+")


def write_proof(distance: Distance, proof: NamedWeights | Prices, path: PathLike) -> None:
    def entries() -> Iterator[str]:
        if isinstance(proof, Prices):
            yield f', "leaves": {json.dumps(proof.leaves)},\n"prices": {json.dumps(proof.prices)}'
            return
        yield f', "leaves": {json.dumps(proof.leaves)}, "weights": ['
        for number, (weight, *places) in enumerate(proof.weights):
            masks = ", ".join(f'"{proof.masks[place]:x}"' for place in places if place)
            yield f"{',' * (number > 0)}\n[{weight}, {masks}]"
        yield "\n]"

    write_path(distance, path, "proof", entries())


def read_proof(source: Source) -> tuple[SavedPath, NamedWeights | Prices]:
    path, saved = read_entries(source, "proof")
    with errors_at(source_name(source)):
        if saved.get("format") != "treeops proof":
            raise TreeopsError(
                "its 'format' is not 'treeops proof'; 'dist --proof FILE' writes one"
            )
        return path, (_prices_in if saved.get("metric") in ("spr", "tbr") else _weights_in)(saved)


def _prices_in(saved: JsonObject) -> Prices:
    def holds(values: object, kind: type) -> bool:
        return isinstance(values, list) and all(type(value) is kind for value in values)

    leaves, prices = saved.get("leaves", 0), saved.get("prices", 0)
    if not (holds(leaves, str) and holds(prices, list) and all(holds(p, int) for p in prices)):
        raise TreeopsError("a proof has names as 'leaves', and lists of whole numbers as 'prices'")
    return Prices(saved["metric"], leaves, prices)


def _weights_in(saved: dict[str, object]) -> NamedWeights:
    leaves, entries = saved.get("leaves"), saved.get("weights")
    if not (isinstance(leaves, list) and isinstance(entries, list)):
        raise TreeopsError("a proof file has a list of 'leaves' and a list of 'weights'")
    if not all(isinstance(name, str) for name in leaves):
        raise TreeopsError("its 'leaves' are not all names in quotes")
    if twice := repeated(leaves):
        raise TreeopsError(f"its 'leaves' repeat {listed(twice)}")
    masks, places, weights = [0], {"": 0}, []

    def place_of(text: object, number: int) -> int:
        if not (
            isinstance(text, str) and text and (text in places or _HEXADECIMAL.fullmatch(text))
        ):
            raise TreeopsError(f"weight {number:,} has {shown(text)} for a mask in hexadecimal")
        if text not in places:
            places[text] = len(masks)
            masks.append(int(text, 16))
            if not 0 < masks[-1].bit_length() <= len(leaves):
                raise TreeopsError(f"weight {number:,} has a mask that is no set of its 'leaves'")
        return places[text]

    for number, entry in enumerate(entries, 1):
        if not (isinstance(entry, list) and len(entry) in (2, 3) and type(entry[0]) is int):
            raise TreeopsError(f"weight {number:,} is not a whole number and one mask or two")
        one, other = [0, *(place_of(text, number) for text in entry[1:])][-2:]
        if masks[one] & masks[other]:
            raise TreeopsError(f"weight {number:,} is on a fork whose children share leaves")
        weights.append((entry[0], one, other))
    return NamedWeights(leaves, masks, weights)
