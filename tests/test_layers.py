"""Imports point down the layers of pyproject.toml, also those inside functions."""

import ast
import graphlib
import tomllib

from tests.helpers import PROJECT

PACKAGE = PROJECT / "treeops"
MODULES = {
    ".".join(path.relative_to(PROJECT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(node):
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom):
        for alias in node.names:
            whole = f"{node.module}.{alias.name}"
            yield whole if whole in MODULES else node.module
    for child in ast.iter_child_nodes(node):
        yield from imported_by(child)


IMPORTS = {
    name: {*imported_by(ast.parse(path.read_text("utf-8")))} & MODULES.keys() - {"treeops", name}
    for name, path in MODULES.items()
}


def test_no_import_points_up():
    settings = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    depth = {part: place for place, layer in enumerate(layers) for part in layer.split(" | ")}
    depth |= {"treeops": -1, "__main__": -1}
    for name, imports in IMPORTS.items():
        part = name.split(".")[:2][-1]
        for other in {module.split(".")[1] for module in imports} - {part}:
            assert depth[other] > depth[part], f"{name} imports {other}"


def test_no_modules_import_each_other_in_a_circle():
    assert len([*graphlib.TopologicalSorter(IMPORTS).static_order()]) == len(MODULES)
