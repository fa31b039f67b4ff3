"""Compiling and caching."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

from incmedians.solvers.runtime import jit, stopwatch
from incmedians.solvers.runtime.allowance import Allowance

ENGINES = {
    "shapes.py": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: int\n",
    "constants.py": "SCALE = 1\n",
    "plain.py": "from typing import NamedTuple\nclass Unused(NamedTuple):\n    old: int\n",
    "helpers.py": "from .runtime.jit import helper\n@helper\ndef shift():\n    return 100\n",
    "kernels.py": """
from . import constants, helpers
from .runtime.jit import helper, kernel
from .shapes import Pair
@helper
def scale():
    return constants.SCALE
@kernel
def given(nested):
    return nested[0].a
@kernel
def made():
    return Pair(1, 2).a
@kernel
def scaled():
    return scale()
@kernel
def shifted():
    return helpers.shift()
""",
}
RUN = """
from engines.kernels import *
print(given((Pair(1, 2), 0.5)), made(), scaled(), shifted(), end=" ")
print(sum(len(one.stats.cache_misses) for one in (given, made, scaled, shifted)))
"""


def test_kernels_work_where_nothing_can_be_cached():
    exec(compile("def twice(x): return 2 * x", "/no/such/folder/kernel.py", "exec"), space := {})
    assert jit.kernel(space["twice"])(21) == 42


def test_kernels_are_compiled_anew_just_when_what_they_use_has_changed(tmp_path):
    root = tmp_path / "engines"
    shutil.copytree(Path(jit.__file__).parent, root / "runtime", ignore=shutil.ignore_patterns("__*"))
    for name, text in ENGINES.items():
        (root / name).write_text(text, "utf-8")

    def after(*edits):
        """The four kernels' values, and how many had to be compiled."""
        for name, old, new in edits:
            (root / name).write_text((root / name).read_text("utf-8").replace(old, new), "utf-8")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        output = subprocess.check_output([sys.executable, "-B", "-c", RUN], cwd=tmp_path, env=environment)
        return [int(word) for word in output.split()]

    assert after() == [1, 1, 1, 100, 4]
    assert after(("plain.py", "old", "new")) == [1, 1, 1, 100, 0]
    assert after(("shapes.py", "a: int\n    b", "b: int\n    a"), ("constants.py", "1", "7")) == [2, 2, 7, 100, 3]
    assert after(("helpers.py", "100", "200")) == [2, 2, 7, 200, 4]
    assert len(list(tmp_path.rglob("*.nbc"))) == 4


def test_compiling_counts_against_no_time_limit(monkeypatch):
    wall = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(stopwatch, "time", SimpleNamespace(monotonic=lambda: wall.seconds))
    monkeypatch.setattr(stopwatch, "_state", (0.0, None))
    allowance, heard = Allowance.lasting(10), []

    def slowly(reason):
        wall.seconds += 100
        heard.append((reason, allowance.seconds))

    inner = jit.helper(lambda x: x + 1)
    wall.seconds += 3
    with stopwatch.telling(slowly):
        assert jit.kernel(lambda x: 2 * inner(x))(1) == 4
        assert numba.njit(lambda x: 3 * x)(1) == 3  # not ours, so the clock goes on
    wall.seconds += 2
    assert heard == [("Compiling test_jit.<lambda>", 7)] and allowance.seconds == 5


CHANGED = """
from numba.core import caching, cpu
{change}
from incmedians.solvers.problem.network import Network
import numpy as np
print(Network.of(np.array([0, 1]), np.array([1, 2]), np.array([2.0, 3.0]), 3).to_nearest(np.array([2]), np.zeros(1)))
"""


@pytest.mark.parametrize(
    "change",
    [
        "del caching.IndexDataCacheFile",
        "del caching.Cache._load_overload",
        "del caching.Cache._index_key",
        "caching.IndexDataCacheFile.save = None",
        "del cpu._options_mixin._nrt",
    ],
)
def test_kernels_still_work_when_numbas_private_parts_change(change, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", CHANGED.format(change=change)], env=environment, text=True)
    assert output == "[5. 3. 0.]\n"
