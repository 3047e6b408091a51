"""The screen of the variant "auto"."""

from __future__ import annotations

from squic._base.context import Context
from squic._covariance.screens.deterministic import deterministic_screen
from squic._covariance.screens.randomized import compressed_screen
from squic._covariance.screens.screen import Request, Screened
from squic._covariance.source import Source


def cheapest_screen(source: Source, request: Request, context: Context) -> Screened:
    """Exact, unless the request allows misses."""
    return (deterministic_screen if request.recall == 1 else compressed_screen)(source, request, context)
