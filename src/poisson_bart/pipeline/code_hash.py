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
    texts: set[str] = set()
    for node in _running(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = path.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            base = ".".join([*parents, *filter(None, [node.module])])
            modules += [base, *(f"{base}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            texts.update(node.value.split("/"))
    used = [file for module in modules for file in _files_of(module)]
    for beside in path.parent.iterdir():
        if beside.name in texts and not (beside / "__init__.py").exists():
            used += filter(Path.is_file, [beside, *beside.rglob("*")])
    return [file for file in used if "__pycache__" not in file.parts]


def _running(module: ast.Module) -> Iterator[ast.AST]:
    """Every node, but for the imports that serve annotations alone."""
    for statement in module.body:
        if not (isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING"):
            yield from ast.walk(statement)
