"""The examples in the docstrings and the manual, and what is installed."""

import ast
import doctest
import importlib
import re
import shutil
import tomllib
from collections import Counter
from pathlib import Path

import pytest

import incmedians

ROOT = Path(__file__).parents[1]
SOURCES = [path for folder in ("incmedians", "models", "solvers") for path in (ROOT / folder).rglob("*.py")]


def test_the_examples_in_docstrings():
    modules = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in SOURCES)
    names = {"incmedians." + name.removeprefix("incmedians.") for name in modules}
    names = {name.removesuffix(".__init__") for name in names}
    results = [doctest.testmod(importlib.import_module(name)) for name in sorted(names)]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)


@pytest.mark.parametrize(
    "page",
    [path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if ">>>" in path.read_text("utf-8")],
    ids=lambda path: path.name,
)
def test_the_examples_in_the_manual(page, monkeypatch, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8").replace("```", "")
    if "import pulp" in text:
        pytest.importorskip("spopt")
    assert (
        doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page.name, page.name, 0)).failed == 0
    )


def test_every_test_that_the_manual_names_exists():
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs" / "paper.md").read_text("utf-8"))
    assert named and [name for name in named if f"def {name}" not in sources] == []


def test_every_public_name_exists():
    for package in incmedians, incmedians.models, incmedians.paper:
        assert all(getattr(package, name) for name in package.__all__)


def test_every_folder_of_source_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert {path.parent.relative_to(ROOT).parts for path in SOURCES} == {
        parts[1:] if parts[1:2] in (("models",), ("solvers",)) else parts
        for parts in (tuple(name.split(".")) for name in listed)
    }


def test_no_engine_names_a_flag():
    sources = [path for folder in ("models", "solvers") for path in (ROOT / folder).rglob("*.py")]
    assert sources and [path.name for path in sources if re.search(r"--[a-z]", path.read_text("utf-8"))] == []


def test_no_two_classes_share_a_name():
    """The checkers stand alone, so they may repeat one."""
    trees = (ast.parse(path.read_text("utf-8")) for path in SOURCES if path.name != "checker.py")
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []
