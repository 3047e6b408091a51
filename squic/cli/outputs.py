"""Checking output paths before the work starts, and writing a picture."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from squic._base.atomic import is_stream, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PICTURE_ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
PAGE_ENDINGS = (".html", ".htm")
_LIBRARIES: dict[tuple[str, ...], list[str]] = {
    PICTURE_ENDINGS: ["matplotlib"],
    PAGE_ENDINGS: ["matplotlib", "bokeh"],
}


def check_outputs(sources: Iterable[str], outputs: Mapping[str, tuple[str | None, Collection[str]]]) -> None:
    """`outputs` maps each flag to its path, or None, and to the endings that the path may have."""
    taken = {_identity(source): "the input file" for source in sources}
    for flag, (path, endings) in outputs.items():
        if path is None:
            continue
        if problem := _problem(path, endings) or _clash(path, flag, taken):
            raise ValueError(f"{flag} {path}: {problem}")
        for library in _LIBRARIES.get(tuple(endings), ()):
            if find_spec(library) is None:
                raise ValueError(f"{flag} needs {library}: install it, or squic with its extra 'plot'")


def write_picture(path: str, draw: Callable[[Axes], object], size: tuple[float, float]) -> None:
    """Let `draw` fill a figure of `size` inches. Without pyplot, no display is needed."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    draw(figure.add_subplot())
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=150, bbox_inches="tight")


def _problem(path: str, endings: Collection[str]) -> str | None:
    if os.path.isdir(path) or not os.path.basename(path):
        return "give the name of a file, not of a folder"
    if Path(path).suffix.lower() not in endings:
        return f"the name must end in {' or '.join(filter(None, endings))}"
    if os.path.exists(path) and not os.access(path, os.W_OK):
        return "the file is read-only"
    if is_stream(path):
        return None
    target = Path(os.path.realpath(path))
    try:
        if not target.parent.is_dir():
            return f"the folder {target.parent} does not exist"
        with suppress(FileNotFoundError):
            target.stat()  # raises if the name is too long
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        return f"cannot write there ({error.strerror})"
    return None


def _clash(path: str, flag: str, taken: dict[object, str]) -> str | None:
    if is_stream(path):
        return None
    owner = taken.setdefault(_identity(path), f"the output of {flag}")
    return None if owner == f"the output of {flag}" else f"that would overwrite {owner}"


def _identity(path: str) -> object:
    """The same for two names of one file."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino
