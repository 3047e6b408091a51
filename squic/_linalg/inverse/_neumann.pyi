from collections.abc import Callable

from squic._base.types import Floats, Indices

def series_columns(
    below_indptr: Indices,
    below_indices: Indices,
    below_values: Floats,
    first: int,
    last: int,
    drop: float,
    limit: int,
    poll: Callable[[], None],
) -> tuple[Indices, Indices, Floats]: ...
def product_columns(
    column_indptr: Indices,
    column_indices: Indices,
    column_values: Floats,
    row_indptr: Indices,
    row_indices: Indices,
    row_values: Floats,
    pivots: Floats,
    first: int,
    last: int,
    drop: float,
    limit: int,
    poll: Callable[[], None],
) -> tuple[Indices, Indices, Floats]: ...
