"""How hot loops are compiled. Importing this loads numba, so only kernel modules do."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from treeops.runtime.cache import KernelCache, attach_cache, known_options
from treeops.runtime.hints import PassedOn

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a helper anew for each type of argument, and for each literal. These casts keep it
# to one; to a type checker their results are plain numbers.
int64: Any = np.int64
float32: Any = np.float32
ZERO = int64(0)

_instruction = cast(Callable[[Any], Callable[..., int]], intrinsic)
_OF_HELPERS = {"_nrt": False, "no_cpython_wrapper": True}
_KERNELS: list[tuple[Any, KernelCache]] = []


def _compile(function: Function, private: dict[str, bool], **options: PassedOn) -> Any:
    options |= known_options(no_cfunc_wrapper=True, **private)
    return numba.njit(function, nogil=True, error_model="numpy", **options)


def kernel(function: Function) -> Function:
    """A cached kernel that Python calls."""
    compiled = _compile(function, {"_nrt": True})
    _KERNELS.append((compiled, attach_cache(compiled, function)))
    return compiled


def helper(function: Function) -> Function:
    """A step that only kernels call. It may not allocate, so no references are counted."""
    return _compile(function, _OF_HELPERS)


def inlined(function: Function) -> Function:
    """A small helper in a hot loop. A call would pass each of its arrays as seven words or more."""
    return _compile(function, _OF_HELPERS, forceinline=True)


def vector_helper(function: Function) -> Function:
    """A helper whose sums of floats may be taken in any order, so that they use SIMD."""
    return _compile(function, _OF_HELPERS, fastmath={"reassoc"})


def kernels() -> list[Any]:
    """Those of the modules that have been imported."""
    return [compiled for compiled, _ in _KERNELS]


def unsaved_kernels() -> list[str]:
    """The names of those that this process has compiled, and the next must compile again."""
    return [
        compiled_function.__name__
        for compiled_function, cache in _KERNELS
        if set(compiled_function.signatures) - cache.held
    ]


@_instruction
def popcount(context: Any, word: Any) -> Any:
    """The number of bits set."""
    return word(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@_instruction
def lowest_bit(context: Any, word: Any) -> Any:
    """The place of the lowest bit set."""

    def generate(context: Any, builder: Any, signature: object, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, False))

    return word(word), generate


@_instruction
def highest_bit(context: Any, word: Any) -> Any:
    """The place of the highest bit set."""

    def generate(context: Any, builder: Any, signature: object, args: Any) -> Any:
        zeros = builder.ctlz(args[0], context.get_constant(numba.boolean, False))
        return builder.sub(context.get_constant(word, word.bitwidth - 1), zeros)

    return word(word), generate


@helper
def scramble(value: int) -> int:
    """A well-mixed, non-negative hash: the same on every machine."""
    value = (value ^ (value >> 31) ^ 0x2545F4914F6CDD1D) * 0x5851F42D4C957F2D
    value = (value ^ ((value >> 29) & 0x7FFFFFFFF)) * 0x14057B7EF767814F
    return (value ^ ((value >> 32) & 0xFFFFFFFF)) & 0x7FFFFFFFFFFFFFFF
