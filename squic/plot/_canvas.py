"""What the pictures share: axes, colours, and text that stays text."""

from __future__ import annotations

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from squic._base.types import Indices
from squic._fitting.estimate import Estimate

POSITIVE, NEGATIVE, INK, FAINT = "#2f6db0", "#d1342f", "#22272e", "#8b949e"
NODE = "#7c8ea6"
# Names come from data: a `$` or `_` in one is not mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_NAME = 32
_CAPTION_SIZE = 9


def check_result(fit: object, kind: type[Estimate]) -> None:
    if not isinstance(fit, kind):
        hint = ": pass its `.best`" if hasattr(fit, "best") else ""
        wanted = "squic.Fit or squic.Network" if kind is Estimate else f"squic.{kind.__name__}"
        raise ValueError(f"fit must be a {wanted}, not {type(fit).__name__}{hint}")


def axes_or_new(ax: Axes | None, inches: tuple[float, float]) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=inches, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def in_points(ax: Axes, pixels: Bbox) -> tuple[float, float]:
    """The width and height of a box."""
    return pixels.width * 72 / ax.figure.dpi, pixels.height * 72 / ax.figure.dpi


def caption(ax: Axes, text: str) -> None:
    """Write under the picture, which leaves the title to the caller."""
    characters = max(int(in_points(ax, ax.bbox)[0] / (0.56 * _CAPTION_SIZE)), 24)
    ax.set_xlabel(textwrap.fill(text, characters), fontsize=_CAPTION_SIZE, **LITERAL)


def note(ax: Axes, text: str) -> Axes:
    """Say why there is nothing to see."""
    ax.text(0.5, 0.6, text, ha="center", color=FAINT, transform=ax.transAxes)
    return ax


def short(name: object) -> str:
    """One line, cut in the middle if it is long: names tend to differ at their ends."""
    text = " ".join(str(name).split())
    half = _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}"


def names_of(fit: Estimate, variables: Indices) -> list[str]:
    return [short(i if fit.names is None else fit.names[i]) for i in variables]
