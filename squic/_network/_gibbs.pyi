from squic._base.types import Floats, Indices

def sweep(
    values: Floats,
    rows: Floats,
    lower: Floats,
    upper: Floats,
    indptr: Indices,
    indices: Indices,
    precision: Floats,
    unit: Floats,
    root: Floats,
    reach: float,
    seed: int,
    mirrored: int,
) -> None: ...
