from collections.abc import Callable

import scipy.sparse as sp

from squic._base.types import Floats, Indices

def eliminate(
    lower: sp.csc_array, drop: float, limit: int, poll: Callable[[], None]
) -> tuple[Indices, Indices, Floats, Floats, float, Floats] | None: ...
