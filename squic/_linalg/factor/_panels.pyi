from squic._base.types import Floats, Indices

class Layout:
    p: int
    count: int
    widest: int
    tallest: int
    size: int
    order: Indices
    first: Indices
    below: Indices
    def __init__(
        self, order: Indices, first: Indices, below: Indices, start: Indices, ancestors: Indices
    ) -> None: ...
    def places(self, rows: Indices, columns: Indices) -> Indices: ...
    def diagonal(self, values: Floats) -> Floats: ...
