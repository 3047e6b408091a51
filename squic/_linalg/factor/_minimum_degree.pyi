from collections.abc import Callable

from squic._base.types import Indices, Mask

def elimination_order(
    indptr: Indices, indices: Indices, left_out: Mask, poll: Callable[[], None]
) -> Indices: ...
