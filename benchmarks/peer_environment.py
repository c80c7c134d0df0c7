"""The peers' own Python environment. They are no dependency of the package."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from poisson_bart.base.errors import PoissonBartError

# Earlier versions of pymc-bart are much slower, which would be unfair to it.
REQUIREMENTS = ("pymc-bart>=0.13", "lightgbm>=4", "elapid>=1")
_WORKER = Path(__file__).with_name("peer_worker.py")


def why_unusable(folder: Path, needs_r: bool = True) -> str | None:
    if not _python_in(folder).exists():
        return f"The peers have no environment at {folder}; --install-peers makes one."
    lacks_r = needs_r and not shutil.which("Rscript")
    return "The peers need R with mgcv, and there is no Rscript." if lacks_r else None


def install(folder: Path) -> None:
    if not _python_in(folder).exists():
        _run([_recent_python(), "-m", "venv", folder], f"make an environment at {folder}")
    _run([_python_in(folder), "-m", "pip", "install", *REQUIREMENTS], "install the peers")


def ask_peers(folder: Path, requests: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The answer of peer_worker.py to each request."""
    with tempfile.TemporaryDirectory() as scratch:
        asked, answered = Path(scratch, "requests.json"), Path(scratch, "answers.json")
        asked.write_text(json.dumps(requests))
        _run([_python_in(folder), _WORKER, asked, answered], "run the peers")
        return json.loads(answered.read_bytes())


def _python_in(folder: Path) -> Path:
    return folder / "bin" / "python"


def _recent_python() -> Path:
    """A Python that pymc-bart accepts. pyenv's shim for an inactive version would not run."""
    if sys.version_info >= (3, 12):
        return Path(sys.executable)
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    found = [*sorted(pyenv.glob("versions/3.12*/bin/python")), shutil.which("python3.12")]
    if not found[0]:
        raise PoissonBartError("the peers need Python 3.12: run `pyenv install 3.12`")
    return Path(found[0])


def _run(command: Sequence[str | Path], purpose: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise PoissonBartError(f"cannot {purpose}:\n{done.stderr[-2000:]}")
