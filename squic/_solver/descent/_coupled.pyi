from collections.abc import Callable

from squic._base.types import Floats, Indices
from squic._penalty._compiled import CompiledTerm

class Regressions:
    def __init__(
        self,
        indptr: Indices,
        indices: Indices,
        entry: Indices,
        threshold: Floats,
        covariance: Floats,
        theta: Floats,
        term: CompiledTerm,
        single: bool,
    ) -> None: ...
    def sweep(
        self, building: bool, tolerance: float, relaxation: float, poll: Callable[[], None]
    ) -> float: ...
