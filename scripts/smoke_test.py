"""Checks an installed squic: every solver, a saved fit, and the commands `fit` and `network`."""

import json
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

import squic

assert not (Path(squic.__file__).parents[1] / "setup.py").exists(), "this is the checkout, not an install"
squic.show_config()
Y, truth = squic.datasets.tridiagonal(300)
fits = [squic.fit(Y, 0.5, variant) for variant in ("auto", "quic", "bigquic", *squic.VARIANTS)]
for fit in fits:
    assert fit.converged and squic.metrics.f1(fit, truth) > 0.95, fit
    assert np.isclose(fit.objective, fits[0].objective, rtol=1e-4), fit

with tempfile.TemporaryDirectory() as folder:
    table, saved = Path(folder, "data.csv"), Path(folder, "fit.npz")
    np.savetxt(table, Y.T, delimiter=",")
    program = Path(sysconfig.get_path("scripts"), "squic")
    command = [program, "fit", table, "--raw", "--lam", "0.5", "--save", saved, "--json"]
    json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    assert np.isclose(squic.load(saved).objective, fits[0].objective)
    subprocess.run([program, "network", table, "--save", saved], check=True, stdout=subprocess.PIPE)
    assert squic.metrics.f1(squic.load(saved), truth) > 0.95
print("The installation works.")
