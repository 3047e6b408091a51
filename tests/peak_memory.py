"""The most memory that a block of code holds, in Python, NumPy or C."""

import ctypes
import gc
import os
import re
import tracemalloc
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

_PROCESS = Path("/proc/self")
# AddressSanitizer holds on to freed memory.
SEES_C = os.access(_PROCESS / "clear_refs", os.W_OK) and "ASAN_OPTIONS" not in os.environ


@contextmanager
def peak_memory():
    """Yields an object whose `bytes` is set at the end. Pages of mapped files do not count."""
    peak = SimpleNamespace()
    with (_resident if SEES_C else _traced)(peak):
        yield peak


@contextmanager
def _resident(peak):
    gc.collect()
    # Freed memory that is still resident would be reused unseen.
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    (_PROCESS / "clear_refs").write_text("5")  # resets the high-water mark
    before = _status("RssAnon")
    yield
    peak.bytes = _status("VmHWM") - _status("RssFile") - _status("RssShmem") - before


@contextmanager
def _traced(peak):
    tracemalloc.start()
    try:
        yield
        peak.bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _status(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", (_PROCESS / "status").read_text())[1])
