"""The memory guard, on made-up trees of control groups."""

import math

import pytest

from incmedians.solvers.runtime import cgroups, memory

V2 = "30 23 0:26 {} /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = "35 25 0:31 {} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"
OTHERS = "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n36 25 0:32 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\nnonsense\n"
OWN = 10

TREES = {
    "a Slurm job limits its steps": (
        "0::/slurm/job_7/step_0",
        V2.format("/"),
        {
            "slurm/job_7/step_0/memory.max": "max",
            "slurm/job_7/memory.max": 1000,
            "slurm/job_7/memory.current": 300,
            "slurm/job_8/memory.max": 50,
        },
        700,
    ),
    "others have filled a wider group": (
        "0::/a/b",
        V2.format("/"),
        {"a/b/memory.max": 500, "a/b/memory.current": 20, "a/memory.max": 2000, "a/memory.current": 1900},
        100,
    ),
    "cached files give way, but shared memory does not": (
        "0::/",
        V2.format("/"),
        {
            "memory.max": 1000,
            "memory.current": 990,
            "memory.stat": "anon 90\nfile 900\nshmem 200\nactive_file 300\ninactive_file 400",
        },
        710,
    ),
    "a systemd unit with MemoryHigh": (
        "0::/system.slice/a.service",
        V2.format("/"),
        {"system.slice/a.service/memory.max": 900, "system.slice/a.service/memory.high": 600},
        600 - OWN,
    ),
    "version 1 beside an empty version 2": (
        "5:cpu:/other\n4:memory:/slurm/job_7/step_0\n0::/",
        V2.format("/") + "\n" + V1.format("/"),
        {
            "memory/memory.limit_in_bytes": 9223372036854771712,
            "memory/other/memory.limit_in_bytes": 50,
            "memory/slurm/job_7/memory.limit_in_bytes": 1000,
            "memory/slurm/job_7/memory.usage_in_bytes": 600,
            "memory/slurm/job_7/memory.stat": "inactive_file 1\ntotal_inactive_file 200",
        },
        600,
    ),
    "a container sees only its own branch": (
        "4:blkio,memory:/docker/a b/inner",
        V1.format(r"/docker/a\040b"),
        {"memory/memory.limit_in_bytes": 800, "memory/inner/memory.limit_in_bytes": 400},
        400 - OWN,
    ),
    "an ancestor out of sight": (
        "4:memory:/pod/box",
        V1.format("/pod/box"),
        {"memory/memory.limit_in_bytes": 5000, "memory/memory.stat": "hierarchical_memory_limit 300"},
        300 - OWN,
    ),
    "a mount of another branch": ("0::/../other", V2.format("/"), {"memory.max": 50}, math.inf),
    "no limit": ("0::/a", V2.format("/"), {"a/memory.max": "max", "a/memory.current": 70}, math.inf),
}


@pytest.mark.parametrize("name", TREES)
def test_the_room_in_a_group(name, tmp_path):
    groups, mounts, files, expected = TREES[name]
    files = {f"sys/fs/cgroup/{path}": text for path, text in files.items()}
    for path, text in (files | {"proc/self/cgroup": groups, "proc/self/mountinfo": OTHERS + mounts}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{text}\n", "utf-8")
    assert cgroups.room(OWN, tmp_path) == expected


def test_other_systems_have_no_groups(tmp_path):
    assert cgroups.room(OWN, tmp_path) == math.inf


@pytest.mark.parametrize(("room", "said"), [(1e8, "0.1 GB is at hand"), (-1e9, " 0.0 GB is at hand")])
def test_the_guard_keeps_to_the_group(room, said, monkeypatch):
    monkeypatch.setattr(cgroups, "room", lambda own: room)
    with pytest.raises(memory.TooLarge, match=said):
        memory.require(2e8, "This")
