from squic._base.types import Floats, Indices

def weigh(
    ends: Floats,
    here: Indices,
    there: Indices,
    first: Indices,
    second: Indices,
    linked: Indices,
    degree: Indices,
    most: int,
    freedom: float,
    spikes: Floats,
    grain: Floats,
) -> Floats: ...
