"""Compiling and caching."""

from incmedians.solvers.runtime import jit


def test_kernels_work_where_nothing_can_be_cached():
    exec(compile("def twice(x): return 2 * x", "/no/such/folder/kernel.py", "exec"), space := {})
    assert jit.kernel(space["twice"])(21) == 42
