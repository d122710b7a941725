"""Compiled kernels on disk: one file for each kernel, signature and processor.

numba's own cache misses a change to a helper in another file, and does not read a folder that it
cannot write. This is the only module that leans on numba's private parts. Wherever they are not as
expected, a kernel counts as absent and is compiled: numba's own cache is never turned on.
"""

import logging
import os
import pickle
import sys
import tempfile
import uuid
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any

import numba

from treeops.runtime.fingerprint import kernel_digest
from treeops.runtime.hints import PassedOn

_PACKAGE = Path(__file__).parent.parent


def _digest(text: str) -> str:
    return blake2b(text.encode(errors="replace"), digest_size=8).hexdigest()


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


@cache
def folders() -> tuple[list[Path], Path | None]:
    """Those that are read, and the one that is written, if any can be."""
    folder_name = (
        f"treeops_{_digest(str(_PACKAGE))}"  # so that installations do not oust each other
    )
    given = os.environ.get("NUMBA_CACHE_DIR") or getattr(numba.config, "CACHE_DIR", "")
    first = Path(given, folder_name) if given else _PACKAGE / "__pycache__"
    if _is_writable(first):
        return [first], first
    users = Path(
        os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba", folder_name
    )
    return [first, users], users if users.is_absolute() and _is_writable(users) else None


@cache
def _announce() -> None:
    later = "later runs start at once" if folders()[1] else "no folder can keep them"
    logging.getLogger("treeops").info(f"compiling kernels; {later}")


class KernelCache:
    """Stands where a numba dispatcher has its idle cache, which gets all other calls.

    Attributes:
        held: the signatures that are known to be on disk.
    """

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

    def _name_and_stamp(self, signature: Any, codegen: Any) -> tuple[str, object]:
        # Stamped only now: while a module loads, the helpers below a kernel do not exist yet.
        function = self._function
        target = sys.implementation.cache_tag, codegen.magic_tuple()
        name = f"{function.__module__}.{function.__name__}.{_digest(repr((signature, target)))}.nbc"
        return name, (numba.__version__, kernel_digest(function), target, signature)

    def _load(self, signature: Any, context: Any) -> object:
        from numba.core.compiler import CompileResult

        context.refresh()
        name, stamp = self._name_and_stamp(signature, context.codegen())
        for folder in folders()[0]:
            with suppress(Exception), open(folder / name, "rb") as file:  # absent or damaged
                if pickle.load(file) == stamp:
                    compiled = CompileResult._rebuild(context, *pickle.load(file))
                    self.held.add(tuple(signature))
                    return compiled
        _announce()
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        folder = folders()[1]
        if folder is None or compiled.library.has_dynamic_globals:  # those are addresses
            return
        name, stamp = self._name_and_stamp(signature, compiled.codegen)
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
    """Those of numba's undocumented options that it still has. They only save time."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}
