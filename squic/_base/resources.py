"""The memory and the cores that this process can have."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from functools import lru_cache, wraps

import psutil

from squic._base import cgroups as _cgroups


def _fresh_for(seconds: float) -> Callable[[Callable[[], float]], Callable[[], float]]:
    """Keep a measurement for a while, since it takes as long as a small fit."""

    def decorate(measure: Callable[[], float]) -> Callable[[], float]:
        at_tick = lru_cache(maxsize=1)(lambda tick: measure())
        return wraps(measure)(lambda: at_tick(time.monotonic() // seconds))

    return decorate


@_fresh_for(0.01)  # in which a process can fill some tens of megabytes
def free_bytes() -> float:
    """What the machine, the control groups and the process's own limits all leave."""
    free = [psutil.virtual_memory().available, _cgroups.free_bytes()]
    if hasattr(psutil.Process, "rlimit"):
        process = psutil.Process()
        for resource, used in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
                free.append(limit - getattr(process.memory_info(), used, 0))
    return max(min(free), 0)


def usable_cores() -> int:
    """The cores that the process may run on, or fewer if its quota of time would not keep them busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _quota()))


_quota = _fresh_for(1.0)(_cgroups.cores)
