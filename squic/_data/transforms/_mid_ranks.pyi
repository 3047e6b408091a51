from squic._base.types import Floats, Indices

def mid_ranks(
    rows: Floats, order: Indices, weights: Floats | None, table: Floats | None, out: Floats
) -> None: ...
