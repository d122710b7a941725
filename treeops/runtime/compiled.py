"""How hot loops are compiled. Importing this loads numba, so only kernel modules do."""

import logging
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.extending import intrinsic

from treeops.runtime.fingerprint import kernel_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a helper anew for each type of argument, and for each literal. These casts keep it
# to one; to a type checker their results are plain numbers.
int64: Any = np.int64
float32: Any = np.float32
ZERO = int64(0)

_instruction = cast(Callable[[Any], Callable[..., int]], intrinsic)


class _CacheFiles(caching.IndexDataCacheFile):
    """A file that is damaged, or was left by other sources, counts as absent."""

    def _load_index(self) -> Any:
        with suppress(Exception):  # unpickling raises many kinds
            return super()._load_index()
        return {}

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            stamp, own_key, data = super().load(key)
            return data if (stamp, own_key) == (self._source_stamp, key) else None

    def save(self, key: Any, data: Any) -> None:
        # The index is written first, and may outlive a failure to replace an older data file.
        super().save(key, (self._source_stamp, key, data))


class _Cache(caching.FunctionCache):
    """numba's cache, keyed on all that a kernel reaches and not only on the kernel's own file."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Stamped only now: while a module loads, the helpers below a kernel do not exist yet.
        stamp = kernel_digest(self._py_func)
        name = re.sub(r"-[0-9]+\.", ".", self._impl.filename_base)  # without its line's number
        self._cache_file = _CacheFiles(self.cache_path, name, stamp)
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # on a full disk, go without
            super().save_overload(signature, compiled)


def _compile(function: Function, **options: Any) -> Any:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    return numba.njit(function, **options)


def kernel(function: Function) -> Function:
    """A cached kernel that Python calls."""
    compiled = _compile(function, _nrt=True)
    with suppress(RuntimeError):  # there is no folder to cache in
        compiled._cache = _Cache(function)
    return compiled


def helper(function: Function) -> Function:
    """A step that only kernels call. It may not allocate, so no references are counted."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def vector_helper(function: Function) -> Function:
    """A helper whose sums of floats may be taken in any order, so that they use SIMD."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, fastmath={"reassoc"})


@_instruction
def popcount(context: Any, word: Any) -> Any:
    """The number of bits set."""
    return word(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@_instruction
def lowest_bit(context: Any, word: Any) -> Any:
    """The place of the lowest bit set."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, False))

    return word(word), generate


@_instruction
def highest_bit(context: Any, word: Any) -> Any:
    """The place of the highest bit set."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zeros = builder.ctlz(args[0], context.get_constant(numba.boolean, False))
        return builder.sub(context.get_constant(word, word.bitwidth - 1), zeros)

    return word(word), generate


@helper
def scramble(value: int) -> int:
    """A well-mixed, non-negative hash: the same on every machine."""
    value = (value ^ (value >> 31) ^ 0x2545F4914F6CDD1D) * 0x5851F42D4C957F2D
    value = (value ^ ((value >> 29) & 0x7FFFFFFFF)) * 0x14057B7EF767814F
    return (value ^ ((value >> 32) & 0xFFFFFFFF)) & 0x7FFFFFFFFFFFFFFF


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("treeops."):
            self.said = True
            logging.getLogger("treeops").info("compiling kernels; later runs start at once")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
