from collections.abc import Callable

from squic._base.types import Floats
from squic._solver.descent.block_descent import Pace
from squic._solver.descent.lassos import Lassos

class Helpers:
    def help(self) -> None: ...
    def dismiss(self) -> None: ...

def sweep(
    W: Floats, lassos: Lassos, pace: Pace, helpers: Helpers, poll: Callable[[], None]
) -> float | None: ...
