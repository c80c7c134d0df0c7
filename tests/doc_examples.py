"""Running the fenced examples of a Markdown page, so that the manual cannot go stale."""

import contextlib
import functools
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import poisson_bart

ROOT = Path(__file__).resolve().parents[1]
_FENCE = re.compile(
    r"^```(?P<language>\w+)(?: +title=\"(?P<title>[^\"]+)\")? *\n(?P<text>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)


class Example(NamedTuple):
    language: str
    text: str
    line: int
    title: str | None


def examples(page, *languages):
    """The fenced blocks of a page (a path from the repository's root), in order."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return [
        Example(
            block["language"], block["text"], text.count("\n", 0, block.start()) + 1, block["title"]
        )
        for block in _FENCE.finditer(text)
        if not languages or block["language"] in languages
    ]


def run_shell(script, folder):
    """Run a script with this Python's commands on the path; return what it printed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=folder,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, f"{script}\n{result.stdout}\n{result.stderr}"
    return result.stdout


def run_page(page, folder, skip=lambda example: False, iterations=None):
    """Run a page's python and sh blocks in `folder`, and return the Python names they leave.

    A block opened with ```csv title="name.csv" is written to that file instead. With
    `iterations`, fits that state no length of their own run two chains of so many.
    """
    short = {"iterations": iterations, "chains": 2} if iterations else {}
    flags = "".join(f" --{name} {value}" for name, value in short.items())
    names = {"__name__": "__main__"}
    chosen = [
        example
        for example in examples(page)
        if (example.title or example.language in ("python", "sh")) and not skip(example)
    ]
    assert chosen, f"{page} has no examples"
    for example in chosen:
        if example.title:
            (Path(folder) / example.title).write_text(example.text, encoding="utf-8")
        elif example.language == "sh":
            run_shell(re.sub(r"poisson-bart (fit|compare)", rf"\g<0>{flags}", example.text), folder)
        else:
            fit = functools.partial(poisson_bart.fit, **short)
            with contextlib.chdir(folder), mock.patch.dict(vars(poisson_bart), fit=fit):
                exec(compile("\n" * example.line + example.text, str(ROOT / page), "exec"), names)
    return names
