"""The examples in the docstrings and the manual, and the direction of imports."""

import ast
import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import incmedians

ROOT = Path(__file__).parents[1]
MODULES = ["incmedians", *(module.name for module in pkgutil.walk_packages(incmedians.__path__, "incmedians."))]


def test_the_examples_in_docstrings():
    names = {*MODULES, "incmedians.models.median"}
    results = [doctest.testmod(importlib.import_module(name)) for name in sorted(names)]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)


@pytest.mark.parametrize(
    "page", sorted(path.name for path in (ROOT / "docs").glob("*.md") if ">>>" in path.read_text("utf-8"))
)
def test_the_examples_in_the_manual(page, monkeypatch, tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / page).read_text("utf-8").replace("```", "")
    assert doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page, page, 0)).failed == 0


def test_every_test_that_the_manual_names_exists():
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs" / "paper.md").read_text("utf-8"))
    assert named and [name for name in named if f"def {name}" not in sources] == []


def test_every_public_name_exists():
    for package in incmedians, incmedians.models, incmedians.paper:
        assert all(getattr(package, name) for name in package.__all__)


@pytest.mark.parametrize("folder, allowed", [("models", set()), ("solvers", {"models"})])
def test_imports_run_one_way(folder, allowed):
    for path in (ROOT / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                top = (node.module or "").partition(".")[0]
                assert top in allowed if node.level > 1 else top != "incmedians", path


def test_no_engine_names_a_flag():
    sources = [path for folder in ("models", "solvers") for path in (ROOT / folder).rglob("*.py")]
    assert sources and [path.name for path in sources if re.search(r"--[a-z]", path.read_text("utf-8"))] == []
