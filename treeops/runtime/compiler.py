"""Hands kernels to numba. Importing this loads it.

A marked function stays plain Python. numba gets a copy with globals of its own, in which each
kernel and helper that the code names is replaced by such a copy, compiled.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from types import CodeType, FunctionType, ModuleType
from typing import TYPE_CHECKING, Any

import numba
from llvmlite.ir import IRBuilder, Value
from numba.core.base import BaseContext
from numba.core.types import Integer
from numba.extending import intrinsic

from treeops.runtime.cache import KernelCache, attach_cache, known_options

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher

    from treeops.runtime.compiled import Kernel

_LOCK = threading.RLock()
_DISPATCHERS: dict[object, "Dispatcher"] = {}
_CACHES: dict["Kernel", KernelCache] = {}


def _instruction(emit: Callable[[IRBuilder, Value, Value], Value]) -> object:
    """A function of one word. `emit` also gets False, by which LLVM defines a count of 0's bits."""

    def generate(
        context: BaseContext, builder: IRBuilder, signature: object, words: Sequence[Value]
    ) -> Value:
        return emit(builder, words[0], context.get_constant(numba.boolean, False))

    def typed(context: object, word: Integer) -> object:
        return word(word), generate

    return intrinsic(typed)


_INSTRUCTIONS = {
    "popcount": _instruction(lambda builder, word, no: builder.ctpop(word)),
    "lowest_bit": _instruction(lambda builder, word, no: builder.cttz(word, no)),
    "highest_bit": _instruction(
        lambda builder, word, no: builder.sub(
            word.type(word.type.width - 1), builder.ctlz(word, no)
        )
    ),
}


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def _for_numba(value: object, names: set[str]) -> object:
    if isinstance(value, ModuleType):
        if not value.__name__.startswith("treeops."):
            return value
        module = ModuleType(value.__name__)
        vars(module).update(_scope(vars(value), names - {"__name__"}, of_modules=False))
        return module
    is_builtin = isinstance(value, FunctionType) and value.__module__ == "treeops.runtime.compiled"
    if is_builtin and (name := getattr(value, "__name__", "")) in _INSTRUCTIONS:
        return _INSTRUCTIONS[name]
    return dispatcher_of(value) if hasattr(value, "numba_options") else value


def _scope(given: dict[str, object], names: set[str], of_modules: bool = True) -> dict[str, object]:
    return {
        name: _for_numba(given[name], names)
        for name in names & given.keys()
        if of_modules or not isinstance(given[name], ModuleType)
    }


def dispatcher_of(marked: Any) -> "Dispatcher":
    """numba's version of a kernel or a helper. It compiles on its first call."""
    with _LOCK:
        if marked not in _DISPATCHERS:
            function = getattr(marked, "function", marked)
            scope: dict[str, object] = {"__name__": function.__module__}
            copy = FunctionType(function.__code__, scope, None, function.__defaults__)
            options = known_options(no_cfunc_wrapper=True, **marked.numba_options)
            # It is listed before its globals are filled, as it may be among them.
            _DISPATCHERS[marked] = numba.njit(copy, nogil=True, error_model="numpy", **options)
            scope |= _scope(function.__globals__, set(names_in(function.__code__)))
            if marked is not function:
                _CACHES[marked] = attach_cache(_DISPATCHERS[marked], function)
        return _DISPATCHERS[marked]


def compile_for(kernel: "Kernel", arguments: Sequence[object]) -> None:
    """Compile and save a kernel for the types of these arguments, without running it."""
    dispatcher_of(kernel).compile(tuple(map(numba.typeof, arguments)))


def unsaved_kernels() -> list[str]:
    """The names of those that this process has compiled, and the next must compile again."""
    return [
        kernel.function.__name__
        for kernel, cache in _CACHES.items()
        if set(_DISPATCHERS[kernel].signatures) - cache.held
    ]
