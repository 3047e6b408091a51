from squic._base.types import Floats, Indices
from squic._linalg.factor.base import Triangle

def inverse_columns(triangle: Triangle, position: Indices, wanted: Indices) -> Floats: ...
