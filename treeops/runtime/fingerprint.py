"""Digests of the package's own code, which tell one installation from another."""

from collections.abc import Iterator
from functools import cache
from hashlib import blake2b
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

_PACKAGE = Path(__file__).parent.parent


@cache
def source_digest() -> str:
    """Of all the package's modules."""
    digest = blake2b(digest_size=12)
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def kernel_digest(function: object) -> str:
    """Of all that numba builds into a kernel: its code, and every helper, constant and named
    tuple that the code reaches, in whichever file they stand."""
    digest = blake2b(digest_size=12)
    for part in _parts(function, set()):
        digest.update(part + b"|")
    return digest.hexdigest()


def _parts(value: object, seen: set[int]) -> Iterator[bytes]:
    if options := getattr(value, "numba_options", None):
        yield repr(sorted(options.items())).encode()
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, FunctionType) and not value.__module__.startswith(("numpy", "numba")):
        yield value.__qualname__.encode()
        if id(value) not in seen:
            seen.add(id(value))
            yield from _parts(value.__defaults__, seen)
            yield from _code_parts(value.__code__, value.__globals__, seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape)).encode() + value.tobytes()
    elif isinstance(value, tuple):
        for item in value:
            yield from _parts(item, seen)
    elif isinstance(value, int | float | str | np.generic | None):
        yield repr(value).encode()
    else:  # a class, or a library's function
        about = (getattr(value, key, "") for key in ("__module__", "__name__", "_fields"))
        yield repr(tuple(about)).encode()


def _code_parts(code: CodeType, scope: dict[str, object], seen: set[int]) -> Iterator[bytes]:
    yield code.co_code + repr(code.co_names).encode()
    for constant in code.co_consts:
        is_code = isinstance(constant, CodeType)
        yield from _code_parts(constant, scope, seen) if is_code else _parts(constant, seen)
    for value in (scope[name] for name in code.co_names if name in scope):
        yield from _parts(value, seen)
        if isinstance(value, ModuleType) and value.__name__.startswith("treeops."):
            members = vars(value)
            yield from _parts(tuple(members[n] for n in code.co_names if n in members), seen)
