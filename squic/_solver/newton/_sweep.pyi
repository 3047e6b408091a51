from collections.abc import Callable

import scipy.sparse as sp

from squic._base.types import Floats
from squic._solver.newton.model import Model

def sparse_sweep(inverse: sp.csr_array, model: Model, poll: Callable[[], None]) -> float: ...
def dense_rows(W: Floats, model: Model, step: sp.csr_array, first: int, u: Floats) -> float: ...
