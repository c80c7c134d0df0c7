"""The small copy of a full run that is kept in the repository."""

from pathlib import Path

from poisson_bart.base import InputError, LimitError, atomic_path
from ..results import Results
from .contents import AGREEMENT, CLAIMS, COMPARISON, TABLES_DOCUMENT
from .paper import Paper
from .plain_text import read_rows
from .provenance import provenance

MAX_BYTES = 3_000_000
_README = "README.md"
_STUDY_FILES = (_README, "*.csv", "study.png")
_OWN_FOLDERS = ("tables", "figures")


def write_snapshot(results: Results, paper: Paper, target: Path) -> None:
    """Refresh `target` from a full run. Other files there, such as the study's, are kept."""
    run = results.run()
    _check_whole(results.folder, target, run["quick"], list(run["left_out"].values()))
    if missing := sum(not row["ours"] for row in read_rows(results.folder / COMPARISON)):
        raise InputError(f"this run lacks {missing} of the paper's numbers, so it is no snapshot")

    names = [COMPARISON, AGREEMENT, CLAIMS, TABLES_DOCUMENT]
    names += [plan.path + suffix for plan in paper.tables for suffix in plan.suffixes]
    names += [f"{plan.path}.png" for plan in paper.figures if plan.snapshot]
    contents = {target / name: (results.folder / name).read_bytes() for name in names}
    contents[target / _README] = _readme(results, paper).encode()

    stale = {file for name in _OWN_FOLDERS for file in (target / name).glob("*")} - set(contents)
    kept = {file for file in target.rglob("*") if file.is_file()} - set(contents) - stale
    size = sum(map(len, contents.values())) + sum(file.stat().st_size for file in kept)
    if size >= MAX_BYTES:
        raise LimitError(
            f"the snapshot would take {size:,} bytes, and must stay under {MAX_BYTES:,}; "
            "mark fewer figures with `snapshot` in figures.yaml"
        )
    _replace(contents, stale)


def write_study_snapshot(folder: Path, target: Path, quick: bool, left_out: list[str]) -> None:
    """Refresh `target` from the summary of a whole study."""
    _check_whole(folder, target, quick, left_out)
    new, old = ([f for kept in _STUDY_FILES for f in one.glob(kept)] for one in (folder, target))
    contents = {target / file.name: file.read_bytes() for file in new}
    _replace(contents, set(old) - set(contents))


def _check_whole(folder: Path, target: Path, quick: bool, left_out: list[str]) -> None:
    if target.resolve() == folder.resolve():
        raise InputError(f"{target} is the snapshot; give the run another `results` folder")
    if quick:
        raise InputError("a quick run is no snapshot; run the target without config/quick.yaml")
    if left_out:
        raise InputError(" ".join(["a snapshot needs every experiment.", *left_out]))


def _replace(contents: dict[Path, bytes], stale: set[Path]) -> None:
    for path, content in contents.items():
        with atomic_path(path) as temporary:
            temporary.write_bytes(content)
    for file in stale:
        file.unlink()


def _readme(results: Results, paper: Paper) -> str:
    facts = provenance(results, results.run()["scenarios"], paper.folder)
    verdicts = {row["claim"]: row["verdict"] for row in read_rows(results.folder / CLAIMS)}
    stand_ins = [name for name in results.run()["scenarios"] if results.scenario(name).stand_in]
    lines = [
        "# Snapshot of the full run",
        "",
        "`snakemake --cores N reference` writes this page, `comparison.*`, `claims.csv`,",
        "`tables/` and `figures/`. No rule reads them.",
        "[docs/paper.md](../../docs/paper.md) explains each file.",
        "",
        f"![Each of our numbers over the published one]({AGREEMENT})",
        "",
        *(f"- {label}: {fact}" for label, fact in facts.items()),
        "",
        "| Claim | Verdict |",
        "| --- | --- |",
        *(f"| {claim} | {verdict} |" for claim, verdict in verdicts.items()),
        "",
        "`claims.csv` has the numbers behind each verdict. These scenarios use stand-in",
        f"intensities, so agreement on them proves nothing: {', '.join(stand_ins)}.",
    ]
    return "\n".join(lines) + "\n"
