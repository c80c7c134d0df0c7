"""Which commit of the project is running."""

import subprocess
from pathlib import Path


def commit_of(checkout: Path, *generated: str) -> str:
    """The commit, and whether anything but results and `generated` paths differs from it."""

    def git(*words: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(checkout), *words]
        return subprocess.run(command, capture_output=True, check=True).stdout.decode().strip()

    try:
        # A refreshed snapshot is no change to the code.
        ignored = [f":/!{path}" for path in ("results", *generated)]
        changed = git("status", "--porcelain", "--untracked-files=no", "--", ":/", *ignored)
        return git("rev-parse", "HEAD") + (", with uncommitted changes" if changed else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown (not a git checkout)"
