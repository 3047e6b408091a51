from collections.abc import Callable

from squic._base.types import Floats, Indices

def eliminate(
    lower_indptr: Indices,
    lower_indices: Indices,
    lower_values: Floats,
    drop: float,
    limit: int,
    poll: Callable[[], None],
) -> tuple[Indices, Indices, Floats, Floats, float, Floats] | None: ...
