"""The force with which t-SNE pushes all points apart. Points are complex numbers."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import fft

from squic._base.types import Floats

_FINEST = 0.5  # the spacing of the mesh, where the kernel is about 1 wide
_CELLS = (16, 32, 48, 64, 96, 128, 192, 256)  # a side


def between_all_pairs(points: Floats) -> Floats:
    """Σ_j k_ij² (x_i − x_j) / Σ k, for k = 1 / (1 + distance²)."""
    x, y = points.real.astype(np.float32), points.imag.astype(np.float32)
    near = 1 / (1 + np.square(x[:, None] - x) + np.square(y[:, None] - y))
    total = near.sum() - len(points)
    near *= near
    return (near.sum(axis=1) * points - (near @ x + 1j * (near @ y))) / total


def on_a_mesh(points: Floats) -> Floats:
    """The same in nearly linear time: the points' density on a mesh, convolved with the kernel."""
    points = points - complex(points.real.min(), points.imag.min())
    extent = max(points.real.max(), points.imag.max())
    spacing = _FINEST * 1.25 ** np.ceil(np.log(max(extent / _FINEST / (_CELLS[-1] - 2), 1)) / np.log(1.25))
    side = 2 * next(cells for cells in _CELLS if extent / spacing < cells - 1)  # half is padding
    (column, across), (row, down) = np.divmod(points.real / spacing, 1), np.divmod(points.imag / spacing, 1)
    corners = (row * side + column).astype(int) + np.array([[0], [1], [side], [side + 1]])
    shares = np.array([(1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across])
    density = np.bincount(corners.ravel(), shares.ravel(), side * side).astype(np.float32)
    spectrum, (nearness, push) = fft.fft2(density.reshape(side, side)), _kernels(side, spacing)
    total = (np.square(abs(spectrum)) * nearness).sum() / side**2  # by Parseval's identity
    force = fft.ifft2(spectrum * push).ravel()
    return (shares * force[corners]).sum(axis=0) / max(total - len(points), total / 2)


@lru_cache(maxsize=2)
def _kernels(side: int, spacing: float) -> tuple[Floats, Floats]:
    steps = fft.fftfreq(side, 1 / side) * spacing
    offsets = (steps + 1j * steps[:, None]).astype(np.complex64)
    near = 1 / (1 + np.square(abs(offsets)))
    return fft.fft2(near).real, fft.fft2(near * near * offsets)
