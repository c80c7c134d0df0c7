"""Compiling and running lgcp.stan: through cmdstanpy where a CmdStan is found, else PyStan.

A build is made apart and renamed into place, under a name that says what it was built from and
for. Nothing writes to it afterwards, so any number of jobs can share it. It uses the compiler's
default instruction set, so nodes with different processors can too.
"""

import fcntl
import hashlib
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata, util
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base import Floats, OutputError, PathLike, PoissonBartError
from .support import MissingPackageError

MODEL_FILE = Path(__file__).with_name("lgcp.stan")

_WORKER = Path(__file__).with_name("stan_worker.py")
# These replace the user's flags, which may hold -march=native.
_PORTABLE_FLAGS = {"CFLAGS": "-g0 -DNDEBUG", "CXXFLAGS": "-g0 -DNDEBUG"}


def stan_engine() -> str:
    """The engine that this machine will use: "cmdstan" or "pystan"."""
    if find_cmdstan():
        return "cmdstan"
    if util.find_spec("httpstan") and util.find_spec("stan") and util.find_spec("pkg_resources"):
        return "pystan"
    raise MissingPackageError(
        "the log-Gaussian Cox process needs Stan. Either pip install pystan 'setuptools<81', or "
        "pip install cmdstanpy and run install_cmdstan (or set CMDSTAN to a CmdStan that you have)"
    )


def compile_model(folder: PathLike, engine: str | None = None) -> str:
    """Make sure that `folder` holds a build of the model, and return its engine."""
    engine = engine or stan_engine()
    build = _build_folder(folder, engine)
    if build.is_dir():
        return engine
    try:
        build.parent.mkdir(parents=True, exist_ok=True)
        with build.with_suffix(".lock").open("a") as lock:
            # Spare jobs that start together from all compiling. A file system may refuse: no harm.
            with suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
            if not build.is_dir():
                _compile(build, engine)
    except OSError as error:
        raise OutputError(f"{build}: cannot write it: {error.strerror or error}") from None
    return engine


def sample(folder: PathLike, engine: str, job: Mapping[str, Any]) -> dict[str, Floats]:
    """Run chains in turn, and give each kept variable as (chain, draw, element in Stan's order).

    `job` holds `data`, `start`, `seed`, `chains`, `warmup`, `draws`, the target `acceptance`
    and the names to `keep`.
    """
    compile_model(folder, engine)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # A private copy: PyStan stores every fit beside its model.
        shutil.copytree(_build_folder(folder, engine), scratch / "compiled")
        (scratch / "job.json").write_text(json.dumps(job, default=lambda array: array.tolist()))
        _run_worker("sample", engine, scratch)
        with np.load(scratch / "draws.npz") as draws:
            return dict(draws)


def find_cmdstan() -> str | None:
    """A CmdStan that the installed cmdstanpy can drive."""
    # cmdstanpy looks in these two places, and takes a second to import.
    if not (os.environ.get("CMDSTAN") or Path("~/.cmdstan").expanduser().is_dir()):
        return None
    try:
        import cmdstanpy

        folder = cmdstanpy.cmdstan_path()
    except (ImportError, ValueError):
        return None
    oldest = (2, 26) if cmdstanpy.__version__.startswith("1.") else (2, 37)
    return folder if (cmdstanpy.cmdstan_version() or oldest) >= oldest else None


def _build_folder(folder: PathLike, engine: str) -> Path:
    if engine == "cmdstan":
        import cmdstanpy

        tools = [find_cmdstan(), cmdstanpy.cmdstan_version()]
    else:
        tools = [metadata.version("httpstan"), sys.version, sys.executable]
    identity = [MODEL_FILE.read_text(), sys.platform, platform.machine(), *tools]
    return Path(folder) / f"{engine}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:16]}"


def _compile(build: Path, engine: str) -> None:
    # Compile in the system's temporary folder, since make cannot take spaces in a path.
    with tempfile.TemporaryDirectory() as scratch:
        _run_worker("compile", engine, Path(scratch))
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=build.parent) as staging:
            whole = shutil.copytree(Path(scratch, "compiled"), Path(staging, "whole"))
            try:
                whole.rename(build)
            except OSError:
                if not build.is_dir():
                    raise


def _run_worker(action: str, engine: str, scratch: Path) -> None:
    """Stan gets a process of its own: PyStan forks, runs an event loop and takes over stderr."""
    shutil.copyfile(MODEL_FILE, scratch / "model.stan")
    environment = os.environ | _PORTABLE_FLAGS
    if engine == "cmdstan" and (cmdstan := find_cmdstan()):
        environment["CMDSTAN"] = str(Path(cmdstan).resolve())
    done = subprocess.run(
        # -P keeps this folder, with its stan.py, off the worker's path.
        [sys.executable, "-P", str(_WORKER), action, engine],
        cwd=scratch,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode:
        needs = " It needs a C++ compiler and 3 GB of memory." if action == "compile" else ""
        raise PoissonBartError(
            f"Stan ({engine}) could not {action} the model.{needs} "
            f"Its last words:\n{done.stdout[-1500:].strip()}"
        )
