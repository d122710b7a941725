"""How hot loops are compiled. Importing this loads numba, so only kernel modules do."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a helper anew for each type of argument, and for each literal. These casts keep it
# to one; to a type checker their results are plain numbers.
int64: Any = np.int64
float32: Any = np.float32
ZERO = int64(0)

_instruction = cast(Callable[[Any], Callable[..., int]], intrinsic)


def _compile(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, numba.njit(function, **options))
    except RuntimeError:  # there is no folder to cache in
        return cast(Function, numba.njit(function, **{**options, "cache": False}))


def kernel(function: Function) -> Function:
    """A cached kernel that Python calls."""
    return _compile(function, cache=True, _nrt=True)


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
