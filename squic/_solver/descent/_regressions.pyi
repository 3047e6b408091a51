from squic._base.types import Floats, Indices
from squic._penalty._compiled import CompiledTerm
from squic._solver.descent._band import Band

class Regressions:
    counts: Indices
    schur: Floats
    def __init__(
        self,
        indptr: Indices,
        indices: Indices,
        entry: Indices,
        diagonal: Indices,
        covariance: Floats,
        penalty: CompiledTerm,
    ) -> None: ...
    def start_from(self, theta: Floats) -> None: ...
    def theta(self, W: Band) -> Floats: ...
