"""A write clears what killed writers left in its folder, and nothing else."""

import os
import subprocess
import sys
import uuid
from contextlib import contextmanager

import pytest

from poisson_bart.base import files
from poisson_bart.base.files import atomic_path, write_text

WRITE = """
from poisson_bart.base.files import atomic_path
with atomic_path(sys.argv[1]) as temporary:
    temporary.write_text("theirs")
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def writer(target, before=""):
    """A process in the middle of a write, which it finishes unless it is killed."""
    command = [sys.executable, "-c", f"import platform, sys\n{before}{WRITE}", target]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        yield process


def names(folder):
    return sorted(file.name for file in folder.iterdir())


def age(folder):
    for file in folder.iterdir():
        os.utime(file, (0, 0))


@pytest.mark.parametrize("target", ["a.csv", "b.png", "bare"])
def test_a_killed_writers_files_go_at_once(tmp_path, target):
    with writer(tmp_path / target) as process:
        process.kill()
    assert names(tmp_path)
    write_text(tmp_path / "a.csv", "ours")
    assert names(tmp_path) == ["a.csv"]


@pytest.mark.parametrize("before", ["", "platform.node = lambda: 'another'"])
def test_a_living_writer_keeps_its_file_however_old(tmp_path, before):
    with writer(tmp_path / "a.csv", before) as process:
        age(tmp_path)
        write_text(tmp_path / "a.csv", "ours")
    assert (process.returncode, names(tmp_path)) == (0, ["a.csv"])
    assert (tmp_path / "a.csv").read_text() == "theirs"


def test_another_nodes_file_is_kept_for_a_day_as_its_lock_may_not_show(tmp_path):
    with writer(tmp_path / "a.csv", "platform.node = lambda: 'another'") as process:
        process.kill()
    left = names(tmp_path)
    write_text(tmp_path / "a.csv", "ours")
    assert names(tmp_path) == [*left, "a.csv"]
    age(tmp_path)
    write_text(tmp_path / "a.csv", "ours")
    assert names(tmp_path) == ["a.csv"]


def test_leftovers_with_no_lock_go_but_not_what_only_looks_like_them(tmp_path):
    (tmp_path / f".partial-{uuid.uuid4().hex}.npz").touch()
    (tmp_path / ".partial-notes.txt").touch()
    (tmp_path / ".partial-k3x9").mkdir()
    write_text(tmp_path / "a.csv", "ours")
    assert names(tmp_path) == [".partial-k3x9", ".partial-notes.txt", "a.csv"]


def test_where_there_are_no_locks_writes_work_and_spare_each_other(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("No locks available")

    monkeypatch.setattr(files.fcntl, "flock", refuse)
    with atomic_path(tmp_path / "a.csv") as temporary:
        temporary.write_text("first")
        write_text(tmp_path / "b.csv", "second")
    assert names(tmp_path) == ["a.csv", "b.csv"]


def test_a_failed_write_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), atomic_path(tmp_path / "a.csv") as temporary:
        temporary.touch()
        raise ZeroDivisionError
    assert names(tmp_path) == []


def test_writing_needs_no_fcntl(tmp_path):
    with writer(tmp_path / "a.csv", "sys.modules['fcntl'] = None"):
        pass
    assert names(tmp_path) == ["a.csv"]
