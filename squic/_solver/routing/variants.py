"""The table of variants."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

from squic._base.context import Context
from squic._covariance.screens.cheapest import cheapest_screen
from squic._covariance.screens.deterministic import deterministic_screen
from squic._covariance.screens.randomized import compressed_screen
from squic._covariance.screens.screen import Screen
from squic._linalg.factor.cholesky import cholesky_factorizer
from squic._linalg.factor.dense import require_dense_room
from squic._linalg.factor.ldl import incomplete_factorizer
from squic._linalg.inverse.columns import require_column_room
from squic._linalg.inverse.neumann import neumann_inverse
from squic._linalg.inverse.selected import selected_inverse
from squic._solver.newton.loop import Stages, newton
from squic._solver.problem import Problem
from squic._solver.routing.auto import BIGQUIC, QUIC, solve_fastest
from squic._solver.routing.packing import DENSE_BATCH, SPARSE_BATCH, Packing, by_band, by_size
from squic._solver.run import Run


class Variant(NamedTuple):
    solve: Callable[[Problem, Run, Context], object]
    pack: Packing
    screen: Screen = deterministic_screen
    # Raises MemoryError for a component of that many variables, where the size alone decides.
    require_room: Callable[[int, Context], None] = lambda p, context: None
    unsplit: int = 0  # the most variables that are solved sooner than they are split into components


_SCREEN = {"a": deterministic_screen, "b": compressed_screen}
_FACTOR = {"a": cholesky_factorizer, "b": incomplete_factorizer}
_INVERSE = {"a": neumann_inverse, "b": selected_inverse}

_SQUIC = {
    screen + factor + inverse: Variant(
        partial(newton, Stages(_FACTOR[factor], _INVERSE[inverse])),
        by_size(SPARSE_BATCH),
        _SCREEN[screen],
    )
    for screen, factor, inverse in product("ab", repeat=3)
}
_TABLE = {
    **_SQUIC,
    "quic": Variant(partial(newton, QUIC), by_size(192), require_room=require_dense_room),
    "bigquic": Variant(partial(newton, BIGQUIC), by_size(256), require_room=require_column_room),
    "auto": Variant(solve_fastest, by_band, cheapest_screen, require_column_room, DENSE_BATCH),
}

VARIANTS = tuple(_SQUIC)


def find_variant(name: object) -> Variant:
    if not isinstance(name, str) or name not in _TABLE:
        raise ValueError(f"unknown variant {name!r}: choose one of {', '.join(_TABLE)}")
    return _TABLE[name]
