"""A fingerprint of the code that a job runs, so that an edit reruns only what it can change."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent


@cache
def code_hash(*modules: str) -> str:
    """Hash these modules, all that they import from the package, and the data files they name."""
    files: set[Path] = set()
    pending = [path for module in modules for path in _files_of(module)]
    if len(pending) < len(modules):
        raise ModuleNotFoundError(f"not all of {modules} are modules of the package")
    while pending:
        path = pending.pop()
        if path not in files:
            files.add(path)
            pending += _used_by(path) if path.suffix == ".py" else []
    digest = hashlib.sha256()
    for path in sorted(files):
        digest.update(path.relative_to(PACKAGE).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]


def _files_of(module: str) -> Iterator[Path]:
    top, *parts = module.split(".")
    # The top __init__ only re-exports; following it would tie every job to every file.
    if top == PACKAGE.name and parts:
        base = PACKAGE.joinpath(*parts)
        yield from filter(Path.is_file, [base.with_suffix(".py"), base / "__init__.py"])


@cache
def _used_by(path: Path) -> list[Path]:
    modules: list[str] = []
    module = ast.parse(source := path.read_bytes(), path)
    for node in _running(module):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = path.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            base = ".".join([*parents, *filter(None, [node.module])])
            modules += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    used = [file for module in modules for file in _files_of(module)]
    for beside in path.parent.iterdir():
        is_data = beside.name.encode() in source and not (beside / "__init__.py").exists()
        if is_data and any(beside.name in text.split("/") for text in _texts(module)):
            used += filter(Path.is_file, [beside, *beside.rglob("*")])
    return [file for file in used if "__pycache__" not in file.parts]


def _running(node: ast.AST) -> Iterator[ast.AST]:
    """Every statement, but for the imports that serve annotations alone."""
    for part in ("body", "orelse", "handlers", "finalbody", "cases"):
        for statement in getattr(node, part, ()):
            if getattr(getattr(statement, "test", None), "id", "") != "TYPE_CHECKING":
                yield statement
                yield from _running(statement)


def _texts(module: ast.Module) -> Iterator[str]:
    for node in ast.walk(module):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
