"""The memory and the cores that this process can have."""

from __future__ import annotations

import math
import os
import sys
import time
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

import psutil

from squic._base import cgroups

if sys.platform == "linux":
    import resource

Value = TypeVar("Value")


def _fresh_for(seconds: float, measure: Callable[[], Value]) -> Callable[[], Value]:
    """Keep a measurement for a while, since it takes as long as a small fit."""
    at_tick = lru_cache(maxsize=1)(lambda tick: measure())
    return lambda: at_tick(time.monotonic() // seconds)


def _measure_free_bytes() -> float:
    """What the machine, the control groups and the process's own limits all leave."""
    free = [psutil.virtual_memory().available, cgroups.free_bytes(_memory_limits())]
    if sys.platform == "linux":
        for kind, used in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                free.append(limit - getattr(psutil.Process().memory_info(), used))
    return max(min(free), 0)


def usable_cores() -> int:
    """The cores that the process may run on, or fewer if its quota of time would not keep them busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _quota()))


# Limits seldom change, but in a fiftieth of a second a process can fill some tens of megabytes.
_quota = _fresh_for(5.0, cgroups.cores)
_memory_limits = _fresh_for(5.0, cgroups.memory_limits)
free_bytes = _fresh_for(0.02, _measure_free_bytes)
