from squic._base.types import Floats, Indices

def count(variables: Indices, rows: Indices, columns: Indices, lengths: Indices) -> None: ...
def fill(
    variables: Indices,
    rows: Indices,
    columns: Indices,
    values: Floats,
    vacant: Indices,
    indices: Indices,
    data: Floats,
) -> None: ...
