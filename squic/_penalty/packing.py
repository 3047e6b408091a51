"""A `lam` argument as the contents of an archive."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.archive import Contents
from squic._base.literals import from_json, to_json
from squic._penalty.penalty import Penalty


def pack_penalty(lam: Any) -> Contents:
    if not isinstance(lam, Penalty):
        return Contents({"penalty": None}, {"lam": lam})
    arrays: dict[str, Any] = {"lam": lam.lam}
    described: dict[str, Any] = {"diagonal": lam.diagonal is not None, "entries": None, "zeros": None}
    described |= {"ridge": lam.ridge, "sign": lam.sign}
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
    return Contents({"penalty": described}, arrays)


def unpack_penalty(contents: Contents, p: int) -> Any:
    described, arrays = contents.details["penalty"], contents.arrays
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
    ridge, sign = described.get("ridge", 0.0), described.get("sign")  # format 1 has neither
    return Penalty(float(arrays["lam"]), diagonal, entries, zeros, ridge, sign)


def _pack_pairs(pairs: Any) -> list[list[Any]]:
    return [[to_json(first), to_json(second)] for first, second in pairs]


def _unpack_pairs(pairs: list[list[Any]]) -> list[tuple[Any, Any]]:
    return [(from_json(first), from_json(second)) for first, second in pairs]
