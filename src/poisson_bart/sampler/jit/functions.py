"""Decorators for compiled code."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from poisson_bart.sampler.jit.cache import cached_dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])
_PIECES: dict[object, Callable[[Any], Any]] = {}


def compiled(function: Function) -> Function:
    """Compile `function` wherever compiled code calls it; from Python it stays plain Python.

    It takes positional arguments and may not allocate arrays: without reference counting, passing
    them around is free.
    """
    return _register(function, inline=False)


def inlined(function: Function) -> Function:
    """As `compiled`, for a function so small that a call would cost more than its body."""
    return _register(function, inline=True)


class _Piece(JITCodeLibrary):
    """Code that is optimised and turned into machine code only as part of an entry point.

    numba would do both again for each caller on the way up, which takes minutes for the sampler.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def by_kind(**versions: Callable[..., Any]) -> Callable[..., Any]:
    """One name for compiled functions, chosen by the class of the `Struct` that comes first."""
    kinds, functions = tuple(versions), tuple(versions.values())

    def call(*arguments: Any) -> Any:
        return functions[kinds.index(type(arguments[0]).__name__)](*arguments)

    return _declare(call, lambda arguments: _PIECES[versions[arguments[0].name]](arguments))


def _register(function: Function, inline: bool) -> Function:
    @functools.cache
    def piece(arguments: tuple[types.Type, ...]) -> Any:
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.forceinline, flags.error_model = False, inline, "numpy"
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Piece(target.codegen(), function.__name__)
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)

    return _declare(function, piece)


def _declare(function: Function, piece: Callable[[Any], Any]) -> Function:
    """Tell numba that `piece` compiles `function` for the types of its arguments."""
    _PIECES[function] = piece

    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: tuple[types.Type, ...], keywords: Any) -> Any:
            return piece(tuple(map(_widened, arguments))).signature

    infer_global(function, types.Function(Template))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = piece(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    return function


def _widened(argument: types.Type) -> types.Type:
    """One version of a function serves all kinds of integer."""
    return types.int64 if isinstance(argument, types.Integer) else types.unliteral(argument)


def entry_point(function: Function) -> Function:
    """Compile `function` for calls from Python, cached on disk and free of the GIL."""
    # Not before the first call, when all that it calls has been defined.
    dispatcher, lock = functools.cache(lambda: cached_dispatcher(function)), threading.Lock()

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with lock:
            ready = dispatcher()
        return ready(*arguments)

    return cast(Function, call)
