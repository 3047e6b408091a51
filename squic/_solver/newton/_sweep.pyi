from collections.abc import Callable

from squic._base.types import Floats, Indices
from squic._penalty._compiled import CompiledTerm

class Sweep:
    worst: float
    def __init__(
        self,
        indptr: Indices,
        columns: Indices,
        above: Indices,
        below: Indices,
        gradient: Floats,
        x: Floats,
        step: Floats,
        term: CompiledTerm,
    ) -> None: ...
    def sparse(
        self,
        indptr: Indices,
        indices: Indices,
        values: Floats,
        diagonal: Floats,
        step_indptr: Indices,
        step_indices: Indices,
        poll: Callable[[], None],
    ) -> None: ...
    def dense(self, W: Floats, first: int, u: Floats) -> None: ...
