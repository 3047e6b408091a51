from collections.abc import Callable

from squic._base.types import Floats, Indices
from squic._penalty._compiled import CompiledTerm
from squic._solver.descent._band import Band

def measure(
    V: Band,
    theta_indptr: Indices,
    theta_indices: Indices,
    theta_values: Floats,
    indptr: Indices,
    columns: Indices,
    theta: Floats,
    covariance: Floats,
    penalty: CompiledTerm,
    slack: float,
    first: int,
    last: int,
    poll: Callable[[], None],
) -> tuple[float, float, float, float]: ...
def strays(
    V: Band,
    indptr: Indices,
    columns: Indices,
    unit: Floats,
    block: Floats | None,
    level: float,
    first: int,
    last: int,
    most: int,
) -> tuple[Indices, Indices, Floats] | None: ...
