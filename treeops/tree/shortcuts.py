"""How `Tree` gets the methods that belong to the layers above it.

Each is a plain function up there, with the tree as its first argument. It is named here and loaded
on first use, so nothing in `tree` imports upwards. `shortcuts.pyi` shows them to type checkers.
"""

import importlib
from collections.abc import Callable


class _Method:
    """A function as a method, with that function's own signature and docstring."""

    def __init__(self, module: str, name: str) -> None:
        self._module, self._name = module, name

    def __get__(self, tree: object, owner: type) -> Callable[..., object]:
        function = getattr(importlib.import_module(self._module), self._name)
        is_bound = tree is not None and not self._name.startswith("from_")
        return function.__get__(tree, owner) if is_bound else function


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, function: str) -> _Method:
        if function.startswith("_"):
            raise AttributeError(function)
        return _Method(f"treeops.{self._name}", function)


draw, edit, files, query = map(_Module, ("draw", "edit", "files", "query"))
linkage, objects, strings = map(_Module, ("io.linkage", "io.objects", "io.strings"))
notebook = _Module("draw.notebook")
