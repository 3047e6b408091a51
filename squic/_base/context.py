"""What one call may use (threads, memory), and what it records (time, backends, progress)."""

from __future__ import annotations

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, TypeVar

from squic._base import threads as _threads
from squic._base.memory import resolve_memory_limit
from squic._base.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass
class Context:
    threads: int
    memory: int
    progress: Progress = field(default_factory=lambda: Progress(False))
    timings: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    backends: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    _pool: ThreadPoolExecutor | None = None
    _cancelled: threading.Event = field(default_factory=threading.Event)

    def poll(self) -> None:
        """Long kernels call this. It runs signal handlers in the main thread, and ends the other threads."""
        if self._cancelled.is_set():
            raise CancelledError

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], bytes_each: float = 0
    ) -> Iterator[Result]:
        """Results in the order of `tasks`, with no more under way at once than memory has room for."""
        window = 4 * self.threads
        if bytes_each:
            window = min(window, int(self.memory / bytes_each))
        waiting = iter(tasks)
        first = list(islice(waiting, 2))
        if self._pool is None or window < 2 or len(first) < 2:
            for task in chain(first, waiting):
                self.poll()
                yield function(task)
            return
        running: deque[Future[Result]] = deque()
        try:
            for task in chain(first, waiting):
                if len(running) == window:
                    yield running.popleft().result()
                running.append(self._pool.submit(function, task))
            while running:
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()

    def each(self, function: Callable[[Task], object], tasks: Iterable[Task], bytes_each: float = 0) -> None:
        deque(self.map(function, tasks, bytes_each), maxlen=0)

    def lend(self, function: Callable[[], None], most: int) -> None:
        """Start `function` on up to `most` of the other threads. The caller must make it return."""
        if self._pool is None:
            return
        for _ in range(min(self.threads - 1, most)):
            self._pool.submit(function)

    def within(self, memory: float) -> Context:
        """The same context with another memory limit."""
        return self._but(memory=int(memory))

    def fresh(self) -> Context:
        """The same resources with empty records."""
        return self._but(timings=defaultdict(float), backends=defaultdict(set))

    def for_task(self) -> Context:
        """For code that `map` runs: one thread, no bar, and records of its own."""
        return self.fresh()._but(threads=1, progress=Progress(False), _pool=None)

    def _but(self, **changes: Any) -> Context:
        return Context(**vars(self) | changes)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        """Add the time inside to `stage`, less what nested stages take."""
        start = time.perf_counter() - sum(self.timings.values())
        try:
            yield
        finally:
            self.timings[stage] += time.perf_counter() - sum(self.timings.values()) - start


@contextmanager
def open_context(
    n_jobs: int | None = None, memory_limit: int | str | None = None, progress: bool | None = False
) -> Iterator[Context]:
    threads = _threads.resolve_threads(n_jobs)
    context = Context(threads, resolve_memory_limit(memory_limit), Progress(progress))
    if threads > 1:
        context._pool = ThreadPoolExecutor(
            threads, thread_name_prefix="squic", initializer=_threads.hold_blas
        )
    with _threads.serial_blas():
        try:
            yield context
        finally:
            context._cancelled.set()
            context.progress.close()
            if context._pool is not None:
                context._pool.shutdown(cancel_futures=True)


def spans(length: int, step: float, start: int = 0) -> list[slice]:
    """`range(start, length)` in slices of at most `step`."""
    step = max(int(step), 1)
    return [slice(first, min(first + step, length)) for first in range(start, length, step)]
