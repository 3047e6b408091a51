from enum import IntEnum

from squic._base.types import Floats

class Coupling(IntEnum):
    APART = 0
    GROUP = 1
    FUSED = 2

class CompiledTerm:
    def __init__(
        self,
        level: Floats,
        ridge: Floats | None,
        ceiling: Floats | None,
        between: Floats | None = None,
        coupling: Coupling = ...,
        sets: int = 1,
    ) -> None: ...
    def minimum(self, x: Floats, gradient: Floats, curvature: Floats) -> Floats: ...
    def distance(self, x: Floats, gradient: Floats) -> Floats: ...
