from collections.abc import Sequence

from squic._base.types import Floats, Indices

def polychoric(
    codes: Indices,
    levels: Indices,
    thresholds: Floats,
    weights: Floats,
    first: Indices,
    second: Indices,
    bounds: Floats,
    rules: Sequence[Floats],
    correlations: Floats,
) -> None: ...
