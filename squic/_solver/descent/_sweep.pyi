from collections.abc import Callable

from squic._solver.descent._band import Band
from squic._solver.descent._regressions import Regressions

class Helpers:
    def help(self) -> None: ...
    def dismiss(self) -> None: ...

def sweep(
    W: Band,
    regressions: Regressions,
    building: bool,
    foresee: bool,
    tolerance: float,
    share: float,
    relaxation: float,
    width: int,
    helpers: Helpers,
    poll: Callable[[], None],
) -> float: ...
