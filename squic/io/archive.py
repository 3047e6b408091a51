"""A fit in one `.npz` file. The format is described in docs/files.md."""

import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._memory import require_memory, resolve_memory_limit
from squic._penalty import Penalty
from squic._result import Fit
from squic._version import __version__
from squic.io.atomic import replacing
from squic.io.literals import from_json, to_json
from squic.io.npz import read_member

__all__ = ["load", "save"]

FORMAT = "squic.Fit"
VERSION = 1

_SCALARS = {
    "objective": float,
    "logdet": float,
    "residual": float,
    "tol": float,
    "converged": bool,
    "n_iter": int,
    "recall": float,
    "variant": str,
}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ArithmeticError, AttributeError)


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write `fit` to exactly `path`, replacing any file there atomically."""
    penalty, penalty_arrays = _pack_penalty(fit.lam)
    details = {
        "written_by": f"squic {__version__}",
        "backends": fit.backends,
        "timings": {stage: float(seconds) for stage, seconds in fit.timings.items()},
        "names": None if fit.names is None else [to_json(name) for name in fit.names],
        "n_samples": None if fit.n_samples is None else int(fit.n_samples),
        "memory_limit": None if fit._memory_limit is None else int(fit._memory_limit),
        "penalty": penalty,
    }
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "format_version": VERSION,
        "details": np.frombuffer(json.dumps(details).encode(), dtype=np.uint8),
        "precision_data": fit.precision.data,
        "precision_indices": fit.precision.indices,
        "precision_indptr": fit.precision.indptr,
        "history": fit.history,
        "mean": fit.mean,
        "scale": fit.scale,
        **{name: kind(getattr(fit, name)) for name, kind in _SCALARS.items()},
        **penalty_arrays,
    }
    with replacing(path) as file:
        np.savez_compressed(file, **arrays)


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` wrote. No pickle is read, so the file cannot run code.

    Parameters
    ----------
    path : str or path
        The `.npz` file.

    Returns
    -------
    Fit

    Raises
    ------
    ValueError
        If the file is truncated, damaged, not a saved fit, or in a newer format.
    MemoryError
        If its arrays would not fit in the free memory.
    """
    name = os.fspath(path)
    with open(path, "rb") as file:
        if file.read(2) != b"PK":
            cause = "it is not an .npz file" if file.tell() else "it is empty"
            raise ValueError(f"{name} is not a saved squic fit: {cause}")
        try:
            with zipfile.ZipFile(file) as archive:
                if (refusal := _refusal(archive)) is None:
                    return _unpack(_read_all(archive, name))
        except KeyError as error:
            raise ValueError(f"{name} is damaged: it lacks {error}") from None
        except (*_DAMAGE, ValueError, TypeError, IndexError) as error:
            raise ValueError(f"{name} is truncated or damaged: {error}") from None
    raise ValueError(f"{name} {refusal}")


def _refusal(archive: zipfile.ZipFile) -> str | None:
    """Why a sound archive is not for this version of squic, if it is not."""
    marked = {"format.npy", "format_version.npy"} <= set(archive.namelist())
    if not marked or str(read_member(archive, "format")) != FORMAT:
        return "is not a saved squic fit. For a file of data, use squic.read_table"
    version = int(read_member(archive, "format_version").item())
    if version < 1:
        raise ValueError(f"there is no format version {version}")
    if version > VERSION:
        return (
            f"has the newer format version {version}, "
            f"but squic {__version__} reads up to version {VERSION}: upgrade squic"
        )
    return None


def _read_all(archive: zipfile.ZipFile, name: str) -> dict[str, np.ndarray]:
    size = sum(member.file_size for member in archive.infolist())
    require_memory(2 * size, resolve_memory_limit(None), f"Loading {name}")
    keys = [member.removesuffix(".npy") for member in archive.namelist() if member.endswith(".npy")]
    return {key: read_member(archive, key) for key in keys}


def _unpack(arrays: dict[str, np.ndarray]) -> Fit:
    details = json.loads(arrays["details"].tobytes())
    p = len(arrays["precision_indptr"]) - 1
    precision = sp.csr_array(
        (arrays["precision_data"], arrays["precision_indices"], arrays["precision_indptr"]), shape=(p, p)
    )
    _check_precision(precision)
    names = None if details["names"] is None else [from_json(item) for item in details["names"]]
    if not arrays["mean"].shape == arrays["scale"].shape == (p,) or (names is not None and len(names) != p):
        raise ValueError(f"mean, scale and names must each have {p} entries")
    scalars: dict[str, Any] = {name: kind(arrays[name].item()) for name, kind in _SCALARS.items()}
    return Fit(
        precision=precision,
        backends=dict(details["backends"]),
        timings=dict(details["timings"]),
        history=arrays["history"],
        names=names,
        mean=arrays["mean"],
        scale=arrays["scale"],
        n_samples=details["n_samples"],
        lam=_unpack_penalty(details["penalty"], arrays, p),
        _memory_limit=details["memory_limit"],
        **scalars,
    )


def _check_precision(precision: sp.csr_array) -> None:
    precision.check_format(full_check=True)  # compiled code trusts these indices
    if precision.dtype != np.float64 or not np.isfinite(precision.data).all():
        raise ValueError("the precision matrix must hold finite float64 numbers")
    if not (precision.diagonal() > 0).all() or (precision - precision.T).count_nonzero():
        raise ValueError("the precision matrix must be symmetric, with a positive diagonal")


def _pack_penalty(lam: Any) -> tuple[dict[str, Any] | None, dict[str, Any]]:
    if not isinstance(lam, Penalty):
        return None, {"lam": lam}
    arrays: dict[str, Any] = {"lam": lam.lam}
    described: dict[str, Any] = {"diagonal": lam.diagonal is not None, "entries": None, "zeros": None}
    if lam.diagonal is not None:
        arrays["lam_diagonal"] = lam.diagonal
    if isinstance(lam.entries, dict):
        described["entries"] = _pack_pairs(lam.entries)
        arrays["lam_values"] = np.array(list(lam.entries.values()), dtype=float)
    elif lam.entries is not None:
        described["entries"] = "matrix"
        arrays |= {
            "lam_values": lam.entries.data,
            "lam_rows": lam.entries.row,
            "lam_columns": lam.entries.col,
        }
    if lam.zeros is not None:
        described["zeros"] = _pack_pairs(lam.zeros)
    return described, arrays


def _unpack_penalty(described: dict[str, Any] | None, arrays: dict[str, np.ndarray], p: int) -> Any:
    if described is None:
        if arrays["lam"].shape not in ((), (p, p)):
            raise ValueError(f"lam must be a number or a {p} x {p} matrix")
        return arrays["lam"] if arrays["lam"].ndim else float(arrays["lam"])
    entries: Any = None
    if described["entries"] == "matrix":
        entries = sp.coo_array((arrays["lam_values"], (arrays["lam_rows"], arrays["lam_columns"])), (p, p))
    elif described["entries"] is not None:
        entries = dict(zip(_unpack_pairs(described["entries"]), arrays["lam_values"].tolist(), strict=True))
    zeros = None if described["zeros"] is None else _unpack_pairs(described["zeros"])
    diagonal: Any = arrays["lam_diagonal"] if described["diagonal"] else None
    return Penalty(float(arrays["lam"]), diagonal, entries, zeros)


def _pack_pairs(pairs: Any) -> list[list[Any]]:
    return [[to_json(first), to_json(second)] for first, second in pairs]


def _unpack_pairs(pairs: list[list[Any]]) -> list[tuple[Any, Any]]:
    return [(from_json(first), from_json(second)) for first, second in pairs]
