from collections.abc import Callable

import scipy.sparse as sp

from squic._base.types import Floats

def invert_in_place(
    below: sp.csc_array, pivots: Floats, lower: sp.csc_array, poll: Callable[[], None]
) -> None: ...
