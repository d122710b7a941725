"""The folders in which compiled kernels lie."""

import os
import sys
import tempfile
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
SHIPPED = _PACKAGE / "kernels"  # only in the wheel that `make wheel` builds


def short_digest(text: str) -> str:
    return blake2b(text.encode(errors="replace"), digest_size=8).hexdigest()


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


def _candidates() -> tuple[Path, Path]:
    name = f"treeops_{short_digest(str(_PACKAGE))}"  # so that installations do not oust each other
    settings = sys.modules.get("numba.core.config")
    given = os.environ.get("NUMBA_CACHE_DIR") or getattr(settings, "CACHE_DIR", "")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(given, name) if given else _PACKAGE / "__pycache__", Path(home, "numba", name)


@cache
def folders() -> tuple[list[Path], Path | None]:
    """Those that are read, and the one that is written, if any can be."""
    first, users = _candidates()
    if _is_writable(first):
        return [first], first
    return [first, users], users if users.is_absolute() and _is_writable(users) else None


@cache
def _saved_names() -> set[str]:
    names = set()
    for folder in (*_candidates(), SHIPPED):
        with suppress(OSError):
            names |= {file.rsplit(".", 2)[0] for file in os.listdir(folder)}
    return names


def may_be_saved(kernel_name: str) -> bool:
    """Whether some version of a kernel is on disk. Only numba can tell if it is the right one."""
    return kernel_name in _saved_names()
