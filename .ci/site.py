"""A hook for MkDocs. It adds the README, the reference, and each file outside docs/ that a page links to."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

import incmedians

ROOT = Path(__file__).resolve().parents[1]
AT_THE_TOP = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md", "CHANGELOG.md": "CHANGELOG.md"}
WRAP = ".wy-nav-content { max-width: 1100px } td, th { white-space: normal !important }"
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")


def page_of(path: Path) -> str:
    """Where a file of the project stands in the site."""
    name = path.relative_to(ROOT).as_posix()
    if name.startswith("docs/"):
        return name.removeprefix("docs/")
    return AT_THE_TOP.get(name) or f"files/{name.replace('/', '-').removesuffix('.md')}.md"


def linked(path: Path) -> list[Path]:
    return (
        [(path.parent / link).resolve() for link in LINK.findall(path.read_text("utf-8"))]
        if path.suffix == ".md"
        else []
    )


def as_page(path: Path) -> str:
    text = path.read_text("utf-8")
    if path.suffix != ".md":
        return f"# {path.relative_to(ROOT).as_posix()}\n\n```\n{text}```\n"
    here = os.path.dirname(page_of(path)) or "."
    return LINK.sub(
        lambda link: Path(os.path.relpath(page_of((path.parent / link[0]).resolve()), here)).as_posix(), text
    )


def reference() -> str:
    def entries(package: Any) -> str:
        things = (getattr(package, name) for name in package.__all__)
        # InputError calls the package its home, and the folders models/ and solvers/ lie beside it in a clone.
        homes = (
            f"{'models.errors' if one is incmedians.InputError else one.__module__}.{one.__name__}" for one in things
        )
        return "".join(f"::: {re.sub(r'^incmedians[.](?=models|solvers)', '', home)}\n\n" for home in homes)

    paper = "".join(f"::: incmedians.paper.{name}\n\n" for name in incmedians.paper.__all__)
    parts = {
        "incmedians": entries(incmedians),
        "incmedians.models": entries(incmedians.models),
        "incmedians.paper": paper,
    }
    return "# Reference\n\n" + "".join(f"## {title}\n\n{text}" for title, text in parts.items())


def on_files(files: Any, config: Any) -> None:
    """A link to a file that does not exist is left for MkDocs to report."""
    waiting = [*(ROOT / name for name in AT_THE_TOP), *ROOT.glob("docs/*.md")]
    seen = set(waiting)
    while waiting:
        path = waiting.pop()
        if old := files.get_file_from_path(page_of(path)):
            files.remove(old)
        files.append(File.generated(config, page_of(path), content=as_page(path)))
        more = {one for one in linked(path) if one.is_file() and not one.is_relative_to(ROOT / "docs")} - seen
        waiting += more
        seen |= more
    files.append(File.generated(config, "wrap.css", content=WRAP))
    files.append(File.generated(config, "reference.md", content=reference()))
