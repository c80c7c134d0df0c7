"""How plain functions become compiled code."""

import functools
import threading
import uuid
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from . import simd
from .cache import cached_dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])
_PIECES: dict[object, Callable[[Any], Any]] = {}
TEMPLATES: dict[object, type] = {}
_LOCK = threading.Lock()


def inlined(function: Function) -> Function:
    """Mark a function so small that a call from compiled code would cost more than its body."""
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
        return compiler.compile_extra(
            typing, target, _renamed(function), arguments, None, flags, {}, library
        )

    return _declare(function, piece)


def _renamed(function: Any) -> FunctionType:
    """The linker takes pieces of one name for the same, even those cached by different runs."""
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}_{uuid.uuid4().hex[:12]}"
    return copy


def _declare(function: Function, piece: Callable[[Any], Any]) -> Function:
    """Tell numba that `piece` compiles `function` for the types of its arguments."""
    _PIECES[function] = piece

    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: tuple[types.Type, ...], keywords: Any) -> Any:
            this = [self.this] if hasattr(self, "this") else []  # a method has one
            found = piece(tuple(map(_widened, [*this, *arguments]))).signature
            return found.replace(args=found.args[1:], recvr=this[0]) if this else found

    TEMPLATES[function] = Template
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
    """Compile `function` for calls from Python, cached on disk and free of the GIL.

    The package's functions that it reaches are compiled into it, and stay plain Python elsewhere.
    They take positional arguments and may not allocate arrays: without reference counting, passing
    those around is free.
    """

    # Not before the first call, when all that it reaches has been defined.
    @functools.cache
    def dispatcher() -> Any:
        ready, reached = cached_dispatcher(function)
        for one in reached:
            if one not in _PIECES and one.__module__ != simd.__name__:
                _register(one, inline=False)
        return ready

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with _LOCK:
            ready = dispatcher()
        return ready(*arguments)

    return cast(Function, call)
