from squic._base.types import Floats, Indices

COORDINATES: int
ROWS_A_GROUP: int
TABLES_A_ROUND: int

def rotate(rows: Floats, signs: Floats) -> Indices: ...
def encode(
    rotated: Indices,
    signs: Indices,
    bits: int,
    sketches: Indices,
    tags: Indices,
    keys: Indices,
    first: int,
    avx2: bool,
) -> None: ...
def search(
    keys: Indices,
    bits: int,
    sketches: Indices,
    tags: Indices,
    number: int,
    reach: Floats,
    ceiling: Floats,
    cut: int,
    most_comparisons: float,
    capacity: int,
    avx2: bool,
) -> Indices | None: ...
