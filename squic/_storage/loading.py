"""`squic.load`."""

import os
from typing import Any

from squic._base.archive import read_archive
from squic._fitting.result import Fit
from squic._models.joint.result import JointFit
from squic._models.latent.result import LatentFit
from squic._network.result import Network

_KINDS = {kind._KIND: kind._unpack for kind in (Fit, JointFit, LatentFit, Network)}


def load(path: str | os.PathLike[str]) -> Any:
    """Read a result that its `save` wrote. No pickle is read, so the file cannot run code.

    Parameters
    ----------
    path : str or path
        The `.npz` file.

    Returns
    -------
    Fit, Network, JointFit or LatentFit
        The kind that was saved.

    Raises
    ------
    ValueError
        If the file is truncated, damaged, not a saved fit, or in a newer format.
    MemoryError
        If its arrays would not fit in the free memory.
    """
    return read_archive(path, _KINDS)
