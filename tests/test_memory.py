import resource

import pytest

from vcdyn import InputError, memory

JOB = "slurm/uid_7/job_1"


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Writes files into a made-up /proc/self and /sys/fs/cgroup, on a machine of 10 GB without ulimits."""
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path / "fs")
    monkeypatch.setattr(memory, "_machine_bytes", lambda: 10**10)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (resource.RLIM_INFINITY,) * 2)

    def write(name, content):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")

    return write


@pytest.mark.parametrize(
    ("membership", "place", "unlimited"),
    [
        ("0::/{}", "fs/{}/memory.max", "max"),
        ("5:cpu:/other\n4:blkio,memory:/{}\n0::/", "fs/memory/{}/memory.limit_in_bytes", 2**63 - 4096),
    ],
)
def test_the_lowest_limit_of_the_cgroup_and_those_above_it_counts(system, membership, place, unlimited):
    system("cgroup", membership.format(f"{JOB}/step_0/task_0"))
    system(place.format(f"{JOB}/step_0/task_0"), unlimited)
    system(place.format("slurm/uid_7/job_2"), 5)
    assert memory.installed_bytes() == 10**10
    for group, limit, expected in (("", 900, 900), (JOB, 700, 700), (f"{JOB}/step_0", 800, 700)):
        system(place.format(group), limit)
        assert memory.installed_bytes() == expected


@pytest.mark.parametrize(("limited", "pages"), [(resource.RLIMIT_AS, 1000), (resource.RLIMIT_DATA, 600)])
def test_ulimit_counts_less_what_is_in_use(system, monkeypatch, limited, pages):
    system("statm", "1000 200 300 400 0 600 0")
    unlimited = resource.RLIM_INFINITY
    monkeypatch.setattr(
        resource, "getrlimit", lambda kind: (10**9 if kind == limited else unlimited, unlimited)
    )
    assert memory.installed_bytes() == 10**9 - pages * resource.getpagesize()
    with pytest.raises(InputError, match="ulimit"):
        memory.require_memory(10**9, "graph.n=9", "lower it")


def test_the_refusal_names_cause_and_cure(monkeypatch):
    monkeypatch.setattr(memory, "installed_bytes", lambda: 10**9)
    memory.require_memory(0.7e9, "graph.n=5", "lower it")
    with pytest.raises(InputError, match=r"graph\.n=9 needs about 0\.9 GB .* has 1 GB: lower it"):
        memory.require_memory(0.9e9, "graph.n=9", "lower it")
