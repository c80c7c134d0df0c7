"""The cache of compiled code on disk: never stale, and never a cause of failure."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# Read on import, so that it is the code that runs even if the files change later.
_COMPILER = [source.read_bytes() for source in sorted(Path(__file__).parent.glob("*.py"))]
# The methods of the structs, by name and class. Code may be calling any of a name that it uses.
METHODS: dict[str, dict[str, Any]] = {}


class _ForgivingCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's own would first import all of its compiler, which takes longer than the loading.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def cached_dispatcher(function: Callable[..., Any]) -> tuple[Any, list[Any]]:
    """numba's dispatcher, with a cache if there is a folder for one; and the functions reached."""
    # numba names cache files after the function and watches its own file alone. With this name an
    # edit to a callee compiles anew, and nodes with different CPUs never write the same file.
    reached: list[Any] = []
    function.__qualname__ += f"_{fingerprint(function, reached)}"
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher, reached[1:]


def fingerprint(function: Callable[..., Any], reached: list[Any]) -> str:
    """A hash of the machine, this folder, and all the code and constants that `function` uses."""
    machine = (llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), sys.version)
    parts = list(_describe(function, function.__module__.partition(".")[0], reached))
    facts = repr((machine, numba.__version__, _COMPILER, parts))
    return hashlib.sha256(facts.encode()).hexdigest()[:16]


def _describe(value: Any, package: str, seen: list[Any]) -> Iterator[Any]:
    """What compiled code takes from a value, following the functions of `package`."""
    value = inspect.unwrap(value) if callable(value) else value
    if isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", len(value))
        for item in value:
            yield from _describe(item, package, seen)
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_argcount
        yield from _describe(value.co_consts, package, seen)
    elif value is None or np.isscalar(value):
        yield repr(value)
    elif not (isinstance(value, FunctionType) and value.__module__.partition(".")[0] == package):
        yield getattr(value, "__name__", type(value).__name__)
    elif value in seen:
        yield seen.index(value)
    else:
        seen.append(value)
        code = value.__code__
        closure = tuple(cell.cell_contents for cell in value.__closure__ or ())
        used = tuple(_looked_up(list(_names_in(code)), value.__globals__, package))
        yield from _describe((code, value.__defaults__, closure, used), package, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _looked_up(names: list[str], scope: dict[str, Any], package: str) -> Iterator[Any]:
    """The values of those names in a scope, and in the modules of `package` that they name."""
    for name in names:
        value = scope.get(name)
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package:
            yield from _looked_up([other for other in names if other != name], vars(value), package)
        else:
            yield value
        yield from (method for _, method in sorted(METHODS.get(name, {}).items()))
