"""The entry point: run a command, and turn failures into one line."""

import atexit
import gc
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from poisson_bart.base import InputError, PoissonBartError, PoissonBartWarning
from .arguments import parse


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0 on success, 2 for bad input, 130 after Ctrl-C, and 1 for any other failure."""
    if arguments is None:
        _tune_interpreter()
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        from .commands import COMMANDS, Destination

        with warnings.catch_warnings(action="always", category=PoissonBartWarning):
            warnings.showwarning = partial(_show_warning, set())
            shared = {
                key: options.pop(key) for key in ("out", "overwrite", "quiet") if key in options
            }
            COMMANDS[options.pop("command")](Destination(**shared), **options)
    except KeyboardInterrupt:
        return _fail("interrupted; nothing is left half written", 130)
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        return 1
    except MemoryError:
        return _fail("out of memory; use fewer trees, chains or kept draws", 1)
    except (PoissonBartError, OSError) as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    return 0


def _tune_interpreter() -> None:
    """Only for a process of our own. Together these save most of a second."""
    gc.set_threshold(200_000)  # The libraries make many objects as they load, and little garbage.
    atexit.register(gc.freeze)
    sys.setswitchinterval(2e-4)  # A thread that returns from compiled code waits this long.


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    text = str(message)
    if text.startswith("Glyph "):  # matplotlib warns of each letter, in each figure.
        text = "No installed font has all the letters of your names, so the pictures show boxes."
    if text not in shown:
        shown.add(text)
        print(f"warning: {text}", file=sys.stderr)


def _fail(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status
