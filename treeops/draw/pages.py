"""Putting a self-contained page together from the files in web/."""

import json
from collections.abc import Sequence
from importlib.resources import files

import numpy as np

from treeops.tree import Tree

_SCRIPTS = "trees", "view", "controls"
_SHARED_SCRIPTS = *_SCRIPTS, "search", "address"
_DIGITS = 4  # of a length; more than any screen shows


def screen_lengths(tree: Tree) -> list[float]:
    return [float(f"{length:.{_DIGITS}g}") for length in np.fmax(tree.lengths, 0).tolist()]


def coded(title: str, cells: Sequence[str | None]) -> dict[str, object]:
    """A column in which each cell stands once, and the nodes have their numbers; 0 is for none."""
    code = {cell: place for place, cell in enumerate(dict.fromkeys([None, *cells]))}
    return {"title": title, "values": [*code], "codes": [*map(code.get, cells)]}


def page_of(kind: str, data: dict[str, object]) -> str:
    """The shared files, with those whose names start with `kind`."""

    def text(name: str) -> str:
        return files("treeops.draw").joinpath("web", name).read_text("utf-8")

    scripts = [text(f"shared_{part}.js") for part in _SHARED_SCRIPTS]
    scripts += [text(f"{kind}_{part}.js") for part in _SCRIPTS]
    page = text("shared.html").replace("PAGE_STYLE", text("shared.css"))
    page = page.replace("PAGE_BODY", text(f"{kind}.html")).replace(
        "PAGE_SCRIPT", "\n".join(scripts)
    )
    # No "<" is left in the data, so no name can end the script that holds it.
    embedded = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return page.replace("PAGE_DATA", embedded)
