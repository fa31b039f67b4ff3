"""What differs on Windows, as far as it can be staged anywhere: narrow encodings, and files that are locked."""

import ast
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from incmedians import InputError
from incmedians.cli import main
from incmedians.core import files

ROOT = Path(__file__).parents[3]
NAMES = ["Łódź", "東京", "大阪", "Zürich"]


@pytest.fixture
def places(tmp_path):
    rows = (f"{name},{x},0\n" for x, name in enumerate(NAMES))
    (path := tmp_path / "plätze 東.csv").write_text("name,x,y\n" + "".join(rows), "utf-8")
    return path


@pytest.fixture(params=["cp1252", "cp437"])
def narrow(request, monkeypatch):
    """Runs the command line with its output in a narrow encoding."""

    def run(*arguments):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), request.param, write_through=True))
            patch.setattr(sys, "stderr", io.TextIOWrapper(io.BytesIO(), request.param))
            patch.setattr(sys, "argv", ["incmedians", *map(str, arguments)])
            patch.setenv("OPENBLAS_NUM_THREADS", "1")
            main()
        assert not stop.value.code
        return out.buffer.getvalue().decode(request.param)

    return run


def test_a_table_keeps_its_columns_and_tells_names_apart(narrow, places):
    text = narrow("plan", places, "--max-k", 4)
    assert "?" not in text and "Zürich" in text and r"\u6771\u4eac" in text and r"\u5927\u962a" in text
    assert len({len(line) for line in text.split("\n\n")[0].splitlines()}) == 1


def test_json_loses_nothing(narrow, places):
    text = narrow("plan", places, "--max-k", 4, "--json")
    assert text.isascii() and all(name in str(json.loads(text)) for name in NAMES)


def test_symbols_are_spelled_out():
    code = (
        "from incmedians.cli.terminal import *; allow_any_encoding(); print('\\u03bb \\u2264 \\u221e \\u2013 \\u0393')"
    )
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert output.decode("cp1252").strip() == "lambda <= inf – Gamma"


NEVER_TEXT = "archive.open", "rasterio.open", "gzip.open(file)", "bz2.open(file)"


def test_no_source_relies_on_the_default_encoding_or_on_unix():
    found = []
    for path in (
        one for folder in ("incmedians", "models", "solvers", "benchmarks") for one in (ROOT / folder).rglob("*.py")
    ):
        tree = ast.parse(path.read_text("utf-8"))
        imports = (one.name for node in tree.body if isinstance(node, ast.Import) for one in node.names)
        found += [(path.name, name) for name in imports if name in ("resource", "fcntl", "pwd", "termios")]
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            if getattr(call.func, "attr", getattr(call.func, "id", "")) in ("open", "read_text", "write_text"):
                text = ast.unparse(call)
                if not any(sign in text for sign in ("encoding=", "'utf-8", "'ascii'", "b'", *NEVER_TEXT)):
                    found.append((path.name, text))
    assert found == []


@pytest.fixture
def lock(monkeypatch):
    """Makes a method of paths fail so many times, as it does on a file that another program holds."""
    monkeypatch.setattr(files, "OPEN_FILES_ARE_LOCKED", True)
    monkeypatch.setattr(files, "PAUSES", (0, 0))

    def stage(method, times):
        real, refusals = getattr(Path, method), [PermissionError(13, "Access is denied")] * times

        def locked(*arguments, **options):
            if refusals:
                raise refusals.pop()
            return real(*arguments, **options)

        monkeypatch.setattr(Path, method, locked)

    return stage


def test_a_short_lock_is_waited_out_and_a_lasting_one_explained(lock, tmp_path):
    path = tmp_path / "plan.csv"
    lock("replace", 2)
    files.write_whole(path, b"first")
    lock("replace", 3)
    with pytest.raises(InputError, match=r"plan\.csv.*close it"):
        files.write_whole(path, b"second")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"first"


def test_a_file_that_is_open_elsewhere_is_found_before_the_work(lock, tmp_path):
    (path := tmp_path / "plan.csv").touch()
    lock("open", 3)
    with pytest.raises(InputError, match=r"plan\.csv.*close it"):
        files.check_writable([path])
