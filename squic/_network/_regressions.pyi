from squic._base.types import Floats, Indices

def regress(
    rows: Floats,
    cached: Floats | None,
    ridge: float,
    indptr: Indices,
    indices: Indices,
    pair: Indices,
    state: Indices,
    variables: Indices,
    most: int,
    ends: Floats,
    degree: Indices,
    unexplained: Floats,
) -> None: ...
