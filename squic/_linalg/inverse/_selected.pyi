from collections.abc import Callable

from squic._base.types import Floats, Indices

def invert_in_place(
    below_indptr: Indices,
    below_indices: Indices,
    below_values: Floats,
    pivots: Floats,
    indptr: Indices,
    indices: Indices,
    W: Floats,
    poll: Callable[[], None],
) -> None: ...
