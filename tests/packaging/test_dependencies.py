"""pyproject.toml, the pins, environment.yml and CITATION.cff say the same."""

import ast
import re
import sys
import tomllib
from importlib import metadata

import pytest
import yaml
from doc_examples import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
PINS = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#"]


def bounds(lines):
    return {canonicalize_name(each.name): each.specifier for each in map(Requirement, lines)}


def required(*extras):
    return bounds([*PROJECT["dependencies"], *(line for name in extras for line in EXTRAS[name])])


def test_conda_has_the_same_packages_and_bounds_with_cmdstan_for_pystan():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    *lines, from_pip = environment["dependencies"]
    *from_pip, project = from_pip["pip"]
    conda = bounds(line.replace("matplotlib-base", "matplotlib") for line in lines + from_pip)
    assert environment["channels"] == ["conda-forge"]
    assert project == "--editable ."
    assert conda.pop("python") == PROJECT["requires-python"]
    for tool in ("cmdstan", "cxx-compiler", "make", "pip"):
        del conda[tool]
    expected = required("workflow", "cluster", "stan", "geo", "parquet")
    del expected["pystan"], expected["setuptools"]
    assert conda == expected


@pytest.mark.parametrize("python", ["3.11", "3.12"])
def test_every_dependency_has_one_pin_within_its_bounds(python):
    machine = {"python_version": python, "python_full_version": f"{python}.0"}
    machine |= {"sys_platform": "linux", "platform_machine": "x86_64"}
    pins = [pin for pin in map(Requirement, PINS) if not pin.marker or pin.marker.evaluate(machine)]
    for name, allowed in required(*EXTRAS).items():
        ((exact,),) = [pin.specifier for pin in pins if pin.name == name]
        assert exact.version in allowed, f"{name}: run `make pins`"


def test_pins_are_exact_and_name_no_place():
    assert [pin for pin in PINS if not re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/:@]+)?", pin)] == []


def test_every_package_that_the_source_imports_is_declared():
    imported = set()
    for file in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    # Each is a part of a declared package, which chooses its version.
    owners = {"llvmlite": "numba", "httpstan": "pystan", "stan": "pystan", "markupsafe": "jinja2"}
    installed = metadata.packages_distributions()
    names = {
        owners.get(module) or canonicalize_name(installed.get(module, [module])[0])
        for module in imported - sys.stdlib_module_names - {"poisson_bart"}
    }
    assert names - set(required(*(set(EXTRAS) - {"dev"}))) == set()


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])
