from squic._base.types import Floats

class CompiledTerm:
    def __init__(
        self,
        level: Floats,
        ridge: Floats | None,
        ceiling: Floats | None,
        between: Floats | None = None,
        kind: str | None = None,
        sets: int = 1,
    ) -> None: ...
    def minimum(self, x: Floats, gradient: Floats, curvature: Floats) -> Floats: ...
    def distance(self, x: Floats, gradient: Floats) -> Floats: ...
