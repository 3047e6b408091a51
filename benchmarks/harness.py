"""Runs a solver in a process of its own, under a time limit, and checks its answer."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import check
import inputs
import numpy as np
import psutil
import scipy.sparse as sp
from peer import MISSING

from squic import VARIANTS, metrics

HERE = Path(__file__).parent
RANDOMIZED = [variant for variant in VARIANTS if variant.startswith("b")]
R_SOLVERS = ("glassoFast", "glasso", "huge")
# Each peer's tolerance, loosest first. The first that passes is its best. huge has none to set.
SETTINGS = {
    "glassoFast": (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6),
    "libSQUIC": (1e-3, 1e-4, 1e-5, 3e-6, 1e-6, 1e-7),
    "glasso": (1e-2, 1e-3, 1e-4, 1e-5, 1e-6),
    "huge": (0,),
    "skggm2": (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8),
    "scikit-learn": (1e-2, 1e-4, 1e-6),
}
# The loosest that passed in an earlier run on this machine. The search is slow, and its result is fixed.
PASSED = HERE / "results" / "tolerances.json"
# A run under so many seconds is done so many times more, and the fastest counts.
REPEATS = {0.03: 100, 0.3: 15, 3.0: 2}


class _Call(NamedTuple):
    solver: str
    setting: object
    limit: float  # seconds
    python: str = sys.executable


class Workload:
    def __init__(self, name, folder, data, n):
        self.name, self.folder = name, Path(folder)
        self.Y, self.lam, self.truth = inputs.load(name, data, n)
        self.Y.tofile(self.folder / "Y.bin")

    def ours(self, variant, limit=3600, python=sys.executable, **options):
        """With the `python` of another environment, the release of squic that is installed there."""
        call = _Call(variant, options, limit, python)
        row = self._fastest(call, self._once(call))
        return row if python == sys.executable else row | {"solver": f"{variant} (release)"}

    def peer(self, solver, limit, library=None):
        """`library` is the path of a built libSQUIC."""
        if solver == "libSQUIC" and library is None:
            return {"workload": self.name, "solver": solver, "status": "missing"}
        passed, key = json.loads(PASSED.read_text()) if PASSED.exists() else {}, f"{solver} {self.name}"
        for tolerance in (tol for tol in SETTINGS[solver] if tol <= passed.get(key, np.inf)):
            call = _Call(solver, [str(library), tolerance] if solver == "libSQUIC" else tolerance, limit)
            if (row := self._once(call))["status"] != "not optimal":
                break
        if row["status"] == "ok":
            PASSED.parent.mkdir(exist_ok=True)
            PASSED.write_text(json.dumps(passed | {key: tolerance}))
        return self._fastest(call, row) | {"setting": tolerance}

    def _fastest(self, call, row):
        runs = [count for below, count in REPEATS.items() if row["status"] == "ok" and row["seconds"] < below]
        if runs and (again := self._run(call, runs[0])).get("seconds", np.inf) < row["seconds"]:
            return row | again | {"megabytes": row["megabytes"]}
        return row

    def _once(self, call):
        row = {"workload": self.name, "solver": call.solver, "setting": call.setting, **self._run(call, 1)}
        if row["status"] != "ok":
            return row
        p = len(self.Y)
        rows, columns, values = np.fromfile(self.folder / "theta.bin").reshape(-1, 3).T
        theta = sp.csr_array((values, (rows.astype(int), columns.astype(int))), shape=(p, p))
        row["nonzeros"] = theta.nnz
        row |= check.optimality(self.Y, self.lam, theta, int(np.clip(2e8 / p, 512, 2048)))
        if self.truth is not None:
            row["f1"] = metrics.f1(theta, self.truth)
        may_miss = call.solver not in SETTINGS and (call.solver in RANDOMIZED or "recall" in call.setting)
        if not row["missed"] <= (check.MOST_MISSED if may_miss else 0):
            row["status"] = "not optimal"
        return row

    def _run(self, call, runs):
        solver, setting, limit, python = call
        program = ["Rscript", HERE / "peer.R"] if solver in R_SOLVERS else [python, HERE / "peer.py"]
        if shutil.which(program[0]) is None:
            return {"status": "missing"}
        (self.folder / "started").unlink(missing_ok=True)
        arguments = [solver, self.folder, *self.Y.shape, self.lam, json.dumps(setting), runs]
        # Another environment must not find this checkout.
        environment = os.environ | ({} if python == sys.executable else {"PYTHONPATH": ""})
        silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with psutil.Popen([*program, *map(str, arguments)], env=environment, **silent) as child:
            grown = _watch(child, self.folder / "started", limit * runs)
            if child.poll() is None:
                child.kill()
                return {"status": "timeout", "limit": limit}
        if child.returncode:
            return {"status": "missing" if child.returncode == MISSING else "failed"}
        return {
            "status": "ok",
            "megabytes": grown / 1e6,
            **json.loads((self.folder / "report.json").read_text()),
        }


def _watch(child, started, limit):
    """Wait for the end or the limit. Returns the growth of resident memory once Y was loaded."""
    base, peak, deadline = None, 0, np.inf
    while child.poll() is None and time.perf_counter() < deadline:
        with suppress(psutil.Error):
            resident = child.memory_info().rss
            if base is None and started.exists():
                base, deadline = resident, time.perf_counter() + limit
            peak = max(peak, 0 if base is None else resident - base)
        time.sleep(0.02)
    return peak


@contextmanager
def workload(name, data=None, n=500):
    with tempfile.TemporaryDirectory() as folder:
        yield Workload(name, folder, data, n)
