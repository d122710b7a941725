"""How hot loops are marked, and whether a call runs them as plain Python or compiled.

Nothing here imports numba. Loading it takes half a second and compiling takes many, while a small
job is over in milliseconds. So a `small_kernel` is interpreted, from the same source, until that
has cost as much as the compiled one would to get.
"""

import functools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from treeops.runtime import ahead
from treeops.runtime.kernel_files import may_be_saved

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., object])
Arguments = tuple[object, ...]

# numba compiles a helper anew for each type of argument, and for each literal. These casts keep it
# to one; to a type checker their results are plain numbers.
int64: Any = np.int64
float32: Any = np.float32
ZERO = int64(0)
YES, NO = cast(bool, np.True_), cast(bool, np.False_)

# For how long one kernel may be interpreted: if it has only to be loaded, and if it is not on disk.
_SECONDS_IF_SAVED, _SECONDS_IF_NOT = 0.04, 2.0
_SECONDS_AN_ELEMENT = 3e-6  # of the arguments, in an interpreted kernel that takes linear time
_OF_HELPERS = {"_nrt": False, "no_cpython_wrapper": True}
_WORD = (1 << 64) - 1

KERNELS: list["Kernel"] = []  # of the modules that have been imported


class _Thread(threading.local):
    is_interpreting = False
    rehearsed: list[tuple["Kernel", Arguments]] | None = None


_THREAD = _Thread()


class _TooSlow(Exception):
    """Ends an interpreted search, which then starts again compiled."""


class _HaltOrTooSlow:
    """Stands for the `halt` flag, which a search reads often."""

    def __init__(self, halt: np.ndarray, deadline: float) -> None:
        self._halt, self._deadline = halt, deadline

    def __getitem__(self, place: int) -> int:
        if time.perf_counter() > self._deadline:
            raise _TooSlow
        return self._halt[place]


def _elements(value: object) -> int:
    return sum(map(_elements, value)) if isinstance(value, tuple) else getattr(value, "size", 0)


def _as_numba_returns(value: object) -> object:
    if type(value) is tuple:
        return tuple(map(_as_numba_returns, value))
    return value.item() if isinstance(value, np.generic) else value


class Kernel:
    """A function that Python calls, and that numba compiles when it is needed.

    Attributes:
        dispatcher: numba's version of it, once this process has called that.
    """

    may_interpret = True  # `treeops compile` turns it off

    def __init__(self, function: Callable[..., object], is_small: bool) -> None:
        functools.update_wrapper(self, function)
        self.function, self.name = function, f"{function.__module__}.{function.__name__}"
        self.numba_options = {"_nrt": True}
        self.dispatcher: Dispatcher | None = None
        self.is_small, self._seconds_spent = is_small, 0.0
        code = function.__code__
        self.ends_with_halt = code.co_varnames[: code.co_argcount][-1:] == ("halt",)
        KERNELS.append(self)

    def __call__(self, *arguments: Any) -> object:
        if self.dispatcher is not None:
            return self.dispatcher(*arguments)
        if _THREAD.is_interpreting:
            return self.function(*arguments)
        if _THREAD.rehearsed is not None:
            _THREAD.rehearsed.append((self, arguments))
            return self._interpreted(arguments)
        if self.is_small and self.may_interpret:
            allowed = _SECONDS_IF_SAVED if may_be_saved(self.name) else _SECONDS_IF_NOT
            left = allowed - self._seconds_spent
            if _SECONDS_AN_ELEMENT * _elements(arguments) < left:
                given = arguments
                if self.ends_with_halt:
                    halt = _HaltOrTooSlow(arguments[-1], time.perf_counter() + left)
                    given = *arguments[:-1], halt
                with suppress(_TooSlow, RecursionError):
                    return self._interpreted(given)
        from treeops.runtime.compiler import dispatcher_of

        ahead.wait_or_claim(self.name)
        self.dispatcher = dispatcher_of(self)
        return self.dispatcher(*arguments)

    def _interpreted(self, arguments: Arguments) -> object:
        started, _THREAD.is_interpreting = time.perf_counter(), True
        try:
            with np.errstate(all="ignore"):  # words wrap in silence, as compiled ones do
                return _as_numba_returns(self.function(*arguments))
        finally:
            _THREAD.is_interpreting = False
            self._seconds_spent += time.perf_counter() - started


@contextmanager
def rehearsing() -> Iterator[list[tuple[Kernel, Arguments]]]:
    """Interpret every kernel, and list the calls. Their types hold; their results may not."""
    _THREAD.rehearsed = []
    try:
        yield _THREAD.rehearsed
    finally:
        _THREAD.rehearsed = None


def kernel(function: Function) -> Function:
    """A kernel that is always compiled."""
    return cast(Function, Kernel(function, is_small=False))


def small_kernel(function: Function) -> Function:
    """A kernel that is interpreted while its work is small.

    It must give the very same either way, so it computes only in int64 and float64, where Python
    and numba agree. Its time is linear; or its last argument is `halt`, and it changes no other.
    """
    return cast(Function, Kernel(function, is_small=True))


def _marked(function: Function, **options: object) -> Function:
    function.__dict__["numba_options"] = _OF_HELPERS | options
    return function


def helper(function: Function) -> Function:
    """A step that only kernels call. It may not allocate, so no references are counted."""
    return _marked(function)


def inlined(function: Function) -> Function:
    """A small helper in a hot loop. A call would pass each of its arrays as seven words or more."""
    return _marked(function, forceinline=True)


def vector_helper(function: Function) -> Function:
    """A helper whose sums of floats may be taken in any order, so that they use SIMD."""
    return _marked(function, fastmath={"reassoc"})


# Compiled, each of these three is one instruction of the processor.
def popcount(word: int) -> int:
    """The number of bits set."""
    return (int(word) & _WORD).bit_count()


def lowest_bit(word: int) -> int:
    """The place of the lowest bit set."""
    return (int(word) & -int(word)).bit_length() - 1 if word else 64


def highest_bit(word: int) -> int:
    """The place of the highest bit set."""
    return (int(word) & _WORD).bit_length() - 1


@helper
def scramble(value: int) -> int:
    """A well-mixed, non-negative hash: the same on every machine."""
    value = int64(value)  # so that it wraps when interpreted, too
    value = (value ^ (value >> 31) ^ 0x2545F4914F6CDD1D) * 0x5851F42D4C957F2D
    value = (value ^ ((value >> 29) & 0x7FFFFFFFF)) * 0x14057B7EF767814F
    return (value ^ ((value >> 32) & 0xFFFFFFFF)) & 0x7FFFFFFFFFFFFFFF
