from squic._base.types import Floats, Indices

def deal(
    rows: Indices, columns: Indices, values: Floats, batch_of: Indices, position: Indices, batches: int
) -> tuple[Indices, Indices, Indices, Floats]: ...
