from collections.abc import Callable

from squic._base.types import Floats, Indices

def sparse_rows(
    outer_indptr: Indices,
    outer_indices: Indices,
    outer_values: Floats,
    middle_indptr: Indices,
    middle_indices: Indices,
    middle_values: Floats,
    indptr: Indices,
    columns: Indices,
    first: int,
    last: int,
    out: Floats,
    poll: Callable[[], None],
) -> float: ...
def multiply_columns(
    middle_indptr: Indices,
    middle_indices: Indices,
    middle_values: Floats,
    store: Floats,
    slots: Indices,
    u: Floats,
) -> None: ...
def row_products(
    store: Floats, slots: Indices, indptr: Indices, columns: Indices, first: int, u: Floats, out: Floats
) -> None: ...
