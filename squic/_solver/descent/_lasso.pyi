from squic._base.types import Floats
from squic._penalty._compiled import CompiledTerm

def solve(gram: Floats, linear: Floats, penalty: CompiledTerm, start: Floats, tolerance: float) -> Floats: ...
