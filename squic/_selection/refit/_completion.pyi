from collections.abc import Callable

from squic._base.types import Floats, Indices

def unexplained(
    indptr: Indices, earlier: Indices, values: Floats, variables: Indices, poll: Callable[[], None]
) -> Floats: ...
def sweep(
    W: Floats,
    indptr: Indices,
    indices: Indices,
    values: Floats,
    beta: Floats,
    variance: Floats,
    relaxation: float,
    building: bool,
    skipped: int,
    poll: Callable[[], None],
) -> bool: ...
def squared_distance(
    W: Floats, indptr: Indices, indices: Indices, theta: Floats, every: int, poll: Callable[[], None]
) -> float: ...
