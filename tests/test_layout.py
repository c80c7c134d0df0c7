"""The package keeps to the layout that docs/contributing.md describes."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest
from doc_examples import ROOT

PACKAGE = ROOT / "src" / "poisson_bart"
STAGES = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/contributing.md").read_text("utf-8"), re.M)
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[cd]*/README.md")]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_every_stage_is_listed():
    assert sorted(STAGES) == sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_imports_no_later_one_and_no_snakemake(stage):
    later = tuple(f"poisson_bart.{name}" for name in STAGES[STAGES.index(stage) + 1 :])
    for path in (PACKAGE / stage).rglob("*.py"):
        assert not [name for name in imports_of(path) if name.startswith((*later, "snakemake"))], (
            path
        )


def test_no_modules_import_each_other_in_a_circle():
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    needs = {
        module: {part for name in imports_of(path) for part in (name, name.rpartition(".")[0])}
        for module, path in paths.items()
    }
    assert "poisson_bart.domain.weights" in needs["poisson_bart.domain.window"]
    TopologicalSorter(needs).prepare()
    needs["poisson_bart.domain.weights"].add("poisson_bart.domain.window")
    with pytest.raises(CycleError):
        TopologicalSorter(needs).prepare()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_a_folder_of_readers_imports_no_later_one():
    order = ["common", "values", "formats", "placing", "exposure", "events", "covariates"]
    folders = {path.parent.name for path in PACKAGE.glob("readers/*/__init__.py")}
    assert folders == set(order)
    for place, folder in enumerate(order):
        for path in PACKAGE.glob(f"readers/{folder}/*.py"):
            used = {name.split(".")[2] for name in imports_of(path) if ".readers." in name}
            assert used <= set(order[: place + 1]), path
