from collections.abc import Callable

import scipy.sparse as sp

from squic._base.pattern import Pattern
from squic._base.types import Floats, Indices

def sparse_rows(
    outer: sp.csr_array,
    middle: sp.csr_array,
    pattern: Pattern,
    first: int,
    last: int,
    out: Floats,
    poll: Callable[[], None],
) -> float: ...
def times_columns(middle: sp.csr_array, store: Floats, slots: Indices, u: Floats) -> None: ...
def row_products(
    store: Floats, slots: Indices, pattern: Pattern, first: int, u: Floats, out: Floats
) -> None: ...
