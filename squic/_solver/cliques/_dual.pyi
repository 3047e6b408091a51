from collections.abc import Callable

from squic._base.types import Floats, Indices
from squic._penalty._compiled import CompiledTerm

def solve(
    sizes: Indices, covariance: Floats, penalty: CompiledTerm, target: float, poll: Callable[[], None]
) -> tuple[Floats, float, float] | None: ...
