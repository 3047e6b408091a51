"""Seconds to write and to open the explorer of 10,000 variables and 30,000 edges. Needs Chromium."""

import dataclasses
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from playwright.sync_api import sync_playwright

import squic

VARIABLES, EDGES, CLUSTER = 10_000, 30_000, 200


def clustered_graph() -> squic.Fit:
    rng = np.random.default_rng(0)
    first = rng.integers(VARIABLES, size=2 * EDGES)
    near = first // CLUSTER * CLUSTER + rng.integers(CLUSTER, size=len(first))
    second = np.where(rng.random(len(first)) < 0.03, rng.integers(VARIABLES, size=len(first)), near)
    pairs = np.unique(np.sort([first, second], axis=0)[:, first != second], axis=1)
    pairs = rng.permutation(pairs, axis=1)[:, :EDGES]
    upper = sp.coo_array((rng.uniform(-0.3, 0.05, EDGES), pairs), shape=(VARIABLES, VARIABLES))
    any_fit = squic.fit(squic.datasets.tridiagonal(10)[0], 0.3)
    return dataclasses.replace(any_fit, precision=sp.csr_array(upper + upper.T + 5 * sp.eye_array(VARIABLES)))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        fit, path, start = clustered_graph(), Path(folder) / "net.html", time.perf_counter()
        squic.plot.explorer(fit, path)
        print(f"written in {time.perf_counter() - start:.1f} s, {path.stat().st_size / 1e6:.1f} MB")
        for _ in range(3):
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page, start = browser.new_page(viewport={"width": 1300, "height": 800}), time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-ready]")
            page.screenshot()  # waits for the pixels
            print(f"opened in {time.perf_counter() - start:.2f} s")
            browser.close()


if __name__ == "__main__":
    main()
