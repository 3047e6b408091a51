"""The limits that Linux control groups set: those of containers, Slurm jobs and systemd units.

A limit on any ancestor of the process's group binds too.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")
_UNLIMITED = 2**60  # version 1 writes "no limit" as a number near 2**63


def memory_limits() -> dict[Path, float]:
    """The folders of the groups that have one."""
    # Past memory.high a group is not killed, but throttled almost to a halt.
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    limits = {group: min(_number(group / name) for name in names) for group in _groups("memory")}
    return {group: limit for group, limit in limits.items() if limit < _UNLIMITED}


def free_bytes(limits: dict[Path, float]) -> float:
    """The least that any group leaves of its limit. Infinite without one."""
    return min((_free_in(*limited) for limited in limits.items()), default=math.inf)


def cores() -> float:
    """The least quota of processor time, in cores. Infinite without one."""
    return min(map(_cores_of, _groups("cpu")), default=math.inf)


def _free_in(group: Path, limit: float) -> float:
    usage = min(_number(group / name) for name in ("memory.current", "memory.usage_in_bytes"))
    if usage == math.inf:
        return limit
    # The usage counts pages of files, mapped or not, which the kernel takes back when it needs room.
    words = _read(group / "memory.stat").split()
    stat = dict(zip(words[::2], words[1::2], strict=False))
    cached = sum(
        int(stat.get(f"total_{name}", stat.get(name, 0)))
        for name in ("active_file", "inactive_file", "slab_reclaimable")
    )
    return limit - max(usage - cached, 0)


def _cores_of(group: Path) -> float:
    words = _read(group / "cpu.max").split() or [
        _read(group / name).strip() for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
    ]
    if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
        return int(words[0]) / int(words[1])
    return math.inf


def _groups(controller: str) -> tuple[Path, ...]:
    return _folders(PROCESS, _read(PROCESS / "cgroup"), controller)


@lru_cache(maxsize=4)
def _folders(process: Path, membership: str, controller: str) -> tuple[Path, ...]:
    """The folders of the process's group and of its ancestors, as far up as they are mounted."""
    group_of = {
        name: PurePosixPath(path)
        for names, path in re.findall(r"^\d+:([^:\n]*):(.*)$", membership, re.MULTILINE)
        for name in names.split(",")
    }
    # Version 2 has one hierarchy, without a name, for the controllers that version 1 has not taken.
    hierarchy = controller if controller in group_of else ""
    if hierarchy not in group_of:
        return ()
    group, folders = group_of[hierarchy], []
    for root, mount in _mounts(process, hierarchy):
        is_below = group.is_relative_to(root) and ".." not in group.parts
        inside = group.relative_to(root) if is_below else PurePosixPath()
        folders += [mount / part for part in (inside, *inside.parents)]
    return tuple(folders)


def _mounts(process: Path, hierarchy: str) -> Iterator[tuple[str, Path]]:
    """For each mount of the hierarchy, the group that it shows, and where. See proc_pid_mountinfo(5)."""
    for line in _read(process / "mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        if len(system) < 3 or system[0] != ("cgroup" if hierarchy else "cgroup2"):
            continue
        if not hierarchy or hierarchy in system[2].split(","):
            root, point = (re.sub(r"\\([0-7]{3})", lambda m: chr(int(m[1], 8)), path) for path in mount[3:5])
            yield root, Path(point)


def _number(path: Path) -> float:
    text = _read(path).strip()
    return int(text) if text.isdecimal() else math.inf


def _read(path: Path) -> str:
    try:
        return path.read_bytes().decode(errors="surrogateescape")
    except OSError:
        return ""
