"""The progress bar."""

import sys
import time
from typing import Any

_DELAY = 1.0
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


class Progress:
    """One bar a stage on standard error. It appears once the whole call has taken a second."""

    def __init__(self, wanted: bool | None) -> None:
        self._enabled = _someone_is_watching() if wanted is None else bool(wanted)
        self._due = time.perf_counter() + (0 if wanted else _DELAY)
        self._bar: Any = None
        self._stage, self._done, self._total = "", 0.0, 1.0

    def begin(self, stage: str, total: float) -> None:
        self.close()
        self._stage, self._done, self._total = stage, 0.0, total

    def advance(self, amount: float = 0, note: str = "") -> None:
        self._done += amount
        if not self._enabled or time.perf_counter() < self._due:
            return
        if self._bar is None:
            from tqdm.auto import tqdm

            self._bar = tqdm(
                desc=self._stage,
                total=self._total,
                initial=self._done,
                leave=False,
                bar_format=_LAYOUT,
                miniters=0,
            )
        self._bar.set_postfix_str(note, refresh=False)
        self._bar.update(self._done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
