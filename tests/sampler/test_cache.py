"""Compiled code on disk is used while it is current and whole, and only then."""

import importlib
import subprocess
import sys

import pytest

from poisson_bart.sampler.jit.cache import fingerprint

HEAD = "from poisson_bart.sampler.jit.functions import entry_point\n"
FILES = {
    "__init__": "",
    "numbers": """
import numpy as np
BY_NAME = 10
IN_MODULE = 100
TABLE = np.array([1000])
IDLE = 7
""",
    "callee": HEAD
    + """
from toy import numbers
from toy.numbers import BY_NAME, TABLE
from poisson_bart.sampler.jit.structs import Struct

class Box(Struct):
    def unboxed(self):
        return self.inner + 0

def adding(term):
    return (lambda x: x + term + BY_NAME + numbers.IN_MODULE + TABLE[0] + 1)

add = adding(10_000)

def uncalled():
    return 8
""",
    "entry": HEAD
    + """
from toy.callee import Box, add

@entry_point
def unbox(box):
    return later(box.unboxed())

def run(x):
    box = Box()
    box.inner = x
    return unbox(box)

def later(x):
    return add(x)
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Import a small package afresh, as a new process would, after an edit."""
    folder = tmp_path / "toy"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def load(old="", new=""):
        for name in ("numbers", "callee"):
            (folder / f"{name}.py").write_text(FILES[name].replace(old, new))
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        return importlib.import_module("toy.entry").run

    return load


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        ("+ 1)", "- 1)", 11_109),
        ("NAME = 10", "NAME = 20", 11_121),
        ("MODULE = 100", "MODULE = 200", 11_211),
        ("[1000]", "[2000]", 12_111),
        ("10_000", "20_000", 21_111),
        ("inner + 0", "inner + 5", 11_116),
    ],
)
def test_an_edit_to_anything_compiled_takes_effect(toy, old, new, result):
    assert toy()(0) == 11_111
    assert toy(old, new)(0) == result


@pytest.mark.parametrize(
    "edit", [("= 7", "= 6"), ("return 8", "return 9"), ("def adding", "# a\ndef adding")]
)
def test_other_edits_cost_no_compile(toy, edit):
    assert fingerprint(toy(), []) == fingerprint(toy(*edit), [])


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-40], lambda b: bytes(len(b))])
def test_a_damaged_cache_is_written_again(toy, tmp_path, suffix, damage):
    toy()(0)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damaged := damage(file.read_bytes()))
    assert toy()(0) == 11_111
    assert file.read_bytes() != damaged
    written = file.stat().st_mtime_ns
    assert toy()(0) == 11_111
    assert file.stat().st_mtime_ns == written


TWINS = (
    HEAD
    + """
import sys

def adding(term):
    def add(x):  # too long to be inlined
        for _ in range(x):
            x = (TERMS) % 1000
        return term + (x == -7)
    return add

one, two = adding(1), adding(2)

@entry_point
def first(x):
    return one(x) + one(x + 1)

@entry_point
def second(x):
    return two(x) + two(x + 1)

print(*map(eval, sys.argv[1:]))
"""
).replace("TERMS", " + ".join(f"x // {n}" for n in range(2, 200)))


def test_code_of_one_name_from_different_runs_is_kept_apart(tmp_path):
    (tmp_path / "twins.py").write_text(TWINS)
    for some in (["first(1)"], ["second(1)"], ["first(1)", "second(1)"]):
        command = [sys.executable, "-m", "twins", *some]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "2 4"
