"""Chooses among the three screens by a pilot."""

from __future__ import annotations

from squic._base.context import Context
from squic._covariance.screens.deterministic import deterministic_screen
from squic._covariance.screens.hash_plan import plan_hashing
from squic._covariance.screens.hashed import screen_by_hashing
from squic._covariance.screens.pilot import Pilot, exact_cost
from squic._covariance.screens.randomized import WIDTHS, plan_compression, screen_by_compression
from squic._covariance.screens.screen import Request, Screened
from squic._covariance.source import Source

# An exact screen that costs less than this would be over before a pilot and a check had paid for themselves.
_NEGLIGIBLE = 4e8
_HASH_ATTEMPTS = 2


def cheapest_screen(source: Source, request: Request, context: Context) -> Screened:
    """The screen of the variant "auto": exact, unless the request allows misses and those save time."""
    return _screen(source, request, context, prefer_hashing=False)


def hashed_screen(source: Source, request: Request, context: Context) -> Screened:
    """Hashing, unless it cannot reach the recall, or would take long and lose to the exact screen."""
    return _screen(source, request, context, prefer_hashing=True)


def _screen(source: Source, request: Request, context: Context, prefer_hashing: bool) -> Screened:
    if request.recall == 1 or not source.has_rows:
        return deterministic_screen(source, request, context)
    exact = exact_cost(source, request.threshold)
    if exact < _NEGLIGIBLE and not prefer_hashing:
        return deterministic_screen(source, request, context)
    pilot = Pilot(source, request, context)
    pilot.explore()
    for _ in range(_HASH_ATTEMPTS):
        if (plan := plan_hashing(pilot)) is None:
            break
        rival = max(exact, 5 * _NEGLIGIBLE) if prefer_hashing else exact - pilot.check_cost
        if not prefer_hashing and plan.cost > exact / WIDTHS[-1]:
            rival = min(rival, exact * plan_compression(pilot)[0])
        if plan.cost > rival:
            break
        if (found := screen_by_hashing(pilot, plan, max(rival, 2 * plan.cost))) is not None:
            return found
        # What the check met may explain the failure. The next attempt is checked on new columns.
        if len((checked := pilot.exact.retire_check()).variables) == 0:
            break
        pilot.learn(checked)
    share, compression = plan_compression(pilot)
    if compression is not None and share * exact + pilot.check_cost < exact:
        return screen_by_compression(pilot, compression)
    return deterministic_screen(source, request, context)
