"""Compiled kernels on disk: one file for each kernel, signature and processor.

numba's own cache misses a change to a helper in another file, and does not read a folder that it
cannot write. This is the only module that leans on numba's private parts. Wherever they are not as
expected, a kernel counts as absent and is compiled: numba's own cache is never turned on.
"""

import logging
import pickle
import platform
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from treeops.runtime import ahead
from treeops.runtime.fingerprint import kernel_digest
from treeops.runtime.hints import PassedOn
from treeops.runtime.kernel_files import SHIPPED, folders, short_digest

# Those of the wheel's kernels: every x86-64 processor since 2009 has them, and counting bits
# without `popcnt` would slow the search.
_SHIPPED_FEATURES = {"x86_64": "+popcnt,+sse4.2", "AMD64": "+popcnt,+sse4.2"}


def shipped_processor() -> dict[str, str]:
    """The settings under which the wheel's kernels are compiled."""
    features = _SHIPPED_FEATURES.get(platform.machine(), "")
    return {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}


@cache
def _compiler_digest() -> str:
    return short_digest(Path(__file__).with_name("compiler.py").read_text("utf-8"))


@cache
def _announce() -> None:
    later = "later runs start at once" if folders()[1] else "no folder can keep them"
    logging.getLogger("treeops").info(
        f"compiling kernels, as this job is too large to run without them; {later}"
    )


class KernelCache:
    """Stands where a numba dispatcher has its idle cache, which gets all other calls.

    Attributes:
        held: the signatures that are known to be on disk.
    """

    reads_shipped = True  # `treeops compile` builds kernels for this very processor instead

    def __init__(self, function: Any, idle: object) -> None:
        self._function, self._idle = function, idle
        self.held: set[tuple[object, ...]] = set()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._idle, name)

    def load_overload(self, *arguments: Any, **options: PassedOn) -> Any:
        with suppress(Exception):  # another numba may fail in any way
            return self._load(*arguments, **options)
        return None

    def save_overload(self, *arguments: Any, **options: PassedOn) -> None:
        with suppress(Exception):  # as above; and on a full disk, go without
            self._save(*arguments, **options)

    def _name_and_stamp(self, signature: object, processor: tuple[str, ...]) -> tuple[str, object]:
        function = self._function
        target = sys.implementation.cache_tag, processor
        variant = short_digest(repr((signature, target)))
        stamp = numba.__version__, _compiler_digest(), kernel_digest(function), target, signature
        return f"{function.__module__}.{function.__name__}.{variant}.nbc", stamp

    def _load(self, signature: Any, context: Any) -> object:
        from numba.core.compiler import CompileResult

        context.refresh()
        processor = triple, _, features = context.codegen().magic_tuple()
        places = [(folder, processor) for folder in folders()[0]]
        generic, needed = shipped_processor().values()
        if self.reads_shipped and all(name in features for name in needed.split(",")):
            places.append((SHIPPED, (triple, generic, needed)))
        for folder, built_for in places:
            name, stamp = self._name_and_stamp(signature, built_for)
            with suppress(Exception), open(folder / name, "rb") as file:  # absent or damaged
                if pickle.load(file) == stamp:
                    compiled = CompileResult._rebuild(context, *pickle.load(file))
                    self.held.add(tuple(signature))
                    return compiled
        _announce()
        ahead.on_missing(name)
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        folder = folders()[1]
        if folder is None or compiled.library.has_dynamic_globals:  # those are addresses
            return
        name, stamp = self._name_and_stamp(signature, compiled.codegen.magic_tuple())
        draft = folder / f"{uuid.uuid4().hex}.tmp"  # other processes see a whole file or none
        try:
            draft.write_bytes(dumps(stamp) + dumps(compiled._reduce()))
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)
        self.held.add(tuple(signature))


def attach_cache(dispatcher: Any, function: Any) -> KernelCache:
    cache = KernelCache(function, getattr(dispatcher, "_cache", None))
    with suppress(AttributeError):
        dispatcher._cache = cache
    return cache


def known_options(**options: object) -> dict[str, Any]:
    """Those of the options that numba still has. The undocumented ones only save time."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}
