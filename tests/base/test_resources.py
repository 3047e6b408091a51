"""Limits on memory and cores, read from control groups that the tests lay out."""

import mmap
import sys
import threading
from types import SimpleNamespace

import pytest

from squic._base import cgroups, memory, resources, threads
from squic._base.memory import require_memory

MB = 10**6
NONE_IN_V1 = 9223372036854771712


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """Takes /proc/self/cgroup, the mounts as (root, folder, type, options), and the files in them."""

    def lay_out(membership, mounts, files):
        top = str(tmp_path).replace(" ", r"\040")
        lines = [
            f"3{k} 2 0:3{k} {root} {top}/{folder} rw shared:{k} - {kind} {kind} {options}"
            for k, (root, folder, kind, options) in enumerate(mounts)
        ]
        files = files | {
            "cgroup": membership,
            "mountinfo": "\n".join(["2 1 8:1 / / rw - ext4 sda rw", *lines]),
        }
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")
        monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
        monkeypatch.setattr(resources, "_memory_limits", cgroups.memory_limits)

    return lay_out


def test_pages_of_a_mapped_file_leave_a_container_its_room(groups):
    stat = f"anon {100 * MB}\nfile {400 * MB}\nfile_mapped {400 * MB}\ninactive_file {150 * MB}"
    files = {"v2/memory.max": 600 * MB, "v2/memory.current": 500 * MB}
    groups(
        "0::/", [("/", "v2", "cgroup2", "rw")], files | {"v2/memory.stat": f"{stat}\nactive_file {250 * MB}"}
    )
    assert cgroups.free_bytes(cgroups.memory_limits()) == 500 * MB
    assert resources._measure_free_bytes() <= 500 * MB


@pytest.mark.parametrize("limit", ["memory.max", "memory.high"])
def test_the_tightest_ancestor_binds_in_version_2(limit, groups):
    files = {
        f"my v2/user.slice/{limit}": 900 * MB,
        "my v2/user.slice/memory.current": 700 * MB,  # most of it in other units
        "my v2/user.slice/cpu.max": "150000 100000",
        "my v2/user.slice/a:b.scope/memory.max": 500 * MB,
        "my v2/user.slice/a:b.scope/memory.current": 100 * MB,
        "my v2/user.slice/a:b.scope/task/memory.max": "max",
        "my v2/user.slice/a:b.scope/task/cpu.max": "max 100000",
    }
    groups("0::/user.slice/a:b.scope/task", [("/", r"my\040v2", "cgroup2", "rw")], files)
    assert (cgroups.free_bytes(cgroups.memory_limits()), cgroups.cores()) == (200 * MB, 1.5)


@pytest.mark.parametrize(("root", "job"), [("/", "slurm/job_7/"), ("/slurm/job_7", "")])
def test_a_job_in_version_1_whole_or_as_a_container_sees_it(root, job, groups):
    files = {
        f"memory/{job}memory.limit_in_bytes": 600 * MB,
        f"memory/{job}memory.usage_in_bytes": 550 * MB,
        f"memory/{job}memory.stat": f"active_file 0\ntotal_active_file {300 * MB}\ntotal_inactive_file {MB}",
        f"memory/{job}step_0/memory.limit_in_bytes": NONE_IN_V1,
        f"cpu/{job}cpu.cfs_quota_us": 50_000,
        f"cpu/{job}cpu.cfs_period_us": 100_000,
        f"cpu/{job}step_0/cpu.cfs_quota_us": -1,
        f"cpu/{job}step_0/cpu.cfs_period_us": 100_000,
    }
    mounts = [(root, "memory", "cgroup", "rw,memory"), (root, "cpu", "cgroup", "rw,cpu,cpuacct")]
    membership = "5:cpuset:/\n4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm/job_7/step_0\n0::/"
    groups(membership, [*mounts, ("/", "unified", "cgroup2", "rw")], files)
    assert (cgroups.free_bytes(cgroups.memory_limits()), cgroups.cores()) == (351 * MB, 0.5)


@pytest.mark.parametrize("membership", ["", "nonsense", "0::/gone"])
def test_no_group_sets_no_limit(membership, groups):
    groups(membership, [("/", "v2", "cgroup2", "rw")], {})
    assert cgroups.free_bytes(cgroups.memory_limits()) == cgroups.cores() == float("inf")


def test_a_quota_lowers_the_default_threads(monkeypatch):
    monkeypatch.setattr(resources, "_quota", lambda: 0.5)
    assert [threads.resolve_threads(n_jobs) for n_jobs in (None, -1, 2)] == [1, 1, 2]


@pytest.mark.skipif(sys.platform != "linux", reason="sets a limit of Linux")
def test_a_limit_on_data_counts_private_memory_and_not_mapped_files(tmp_path):
    import psutil

    process, measure = psutil.Process(), resources._measure_free_bytes
    before = process.rlimit(psutil.RLIMIT_DATA)
    (tmp_path / "Y").write_bytes(bytes(30 * MB))
    process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 200 * MB, before[1]))
    try:
        with open(tmp_path / "Y") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
            assert mapped.find(b"\1") < 0
            assert 190 * MB < measure() < 210 * MB
    finally:
        process.rlimit(psutil.RLIMIT_DATA, before)


@pytest.mark.parametrize(
    ("needed", "advice"), [(300, "raise memory_limit"), (2000, "run with more free memory")]
)
def test_a_higher_limit_is_advised_only_where_it_can_help(needed, advice, monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 1000 * MB)
    with pytest.raises(MemoryError, match=rf"^Fit {{a}} needs .* 100 MB\. Use a larger lam, or {advice}\.$"):
        require_memory(needed * MB, 100 * MB, "Fit {a}", ["use a larger {lam}"])


def test_an_openmp_setting_of_the_whole_process_is_restored(monkeypatch):
    state = {"levels": 1}
    runtime = SimpleNamespace(
        omp_get_max_active_levels=lambda: state["levels"],
        omp_set_max_active_levels=lambda levels: state.update(levels=levels),
    )
    monkeypatch.setattr(threads, "_openmp_runtimes", lambda: [runtime])
    entered, first_has_left, seen = threading.Event(), threading.Event(), []

    def second():
        with threads.serial_openmp():
            entered.set()
            first_has_left.wait()
            seen.append(state["levels"])

    thread = threading.Thread(target=second)
    with threads.serial_openmp():
        thread.start()
        entered.wait(0.1)
    first_has_left.set()
    thread.join()
    assert (seen, state["levels"]) == ([0], 1)
