from collections.abc import Callable

import scipy.sparse as sp

from squic._base.types import Floats, Indices

def series_columns(
    below: sp.csc_array, first: int, last: int, drop: float, limit: int, poll: Callable[[], None]
) -> tuple[Indices, Indices, Floats]: ...
def product_columns(
    by_column: sp.csc_array,
    by_row: sp.csr_array,
    pivots: Floats,
    first: int,
    last: int,
    drop: float,
    limit: int,
    poll: Callable[[], None],
) -> tuple[Indices, Indices, Floats]: ...
