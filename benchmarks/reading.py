"""Time `squic.read_table` against `pandas.read_csv` on wide and narrow files of about 50 MB.

Usage: python benchmarks/reading.py [--files counts dated ...] [--repeats N] [--folder DIR]
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import squic

TARGET = 2.0


class File(NamedTuple):
    lines: int
    numbers: int  # in each line
    labels: str | None
    style: str = "plain"


FILES = {
    "narrow": File(750_000, 8, None),
    "narrow-counts": File(1_500_000, 8, None, "counts"),
    "narrow-exact": File(320_000, 8, None, "exact"),
    "dated": File(1_100_000, 3, "dates"),
    "dated-semicolons": File(1_100_000, 3, "dates", "semicolons"),
    "dated-gaps": File(1_100_000, 3, "dates", "gaps"),
    "plain": File(12_000, 500, "names"),
    "counts": File(24_000, 500, "names", "counts"),
    "quoted": File(10_000, 500, "names", "quoted"),
    "wide": File(300, 20_000, "names"),
}


def write(path, file):
    rng = np.random.default_rng(0)
    levels = rng.poisson(300, 10_000) if file.style == "counts" else rng.normal(size=10_000)
    words = [str(level if file.style == "exact" else round(level, 5)) for level in levels.tolist()]
    if file.style == "gaps":
        words[:100] = ["NA"] * 100
    if file.style == "semicolons":
        words = [word.replace(".", ",") for word in words]
    rows = [[f"c{k}" for k in range(file.numbers)], *rng.choice(np.array(words, object), file[:2]).tolist()]
    if file.labels:
        steps = np.arange(file.lines)
        labels = np.datetime64("2020-01-01T00:00:00") + 60 * steps if file.labels == "dates" else steps
        prefix = "r" * (file.labels == "names")
        for row, label in zip(rows, ["label", *labels.astype(str).tolist()], strict=True):
            row.insert(0, prefix + label)
    separator, quote = {"semicolons": (";", ""), "quoted": ('","', '"')}.get(file.style, (",", ""))
    path.write_text("".join(f"{quote}{separator.join(row)}{quote}\n" for row in rows))


def timed(read):
    start = time.perf_counter()
    frame = read()
    return time.perf_counter() - start, frame


def compare(path, file, repeats):
    """pandas is told how the file is written, and makes no index, which would slow it. squic finds out."""
    options = {"sep": ";", "decimal": ","} if file.style == "semicolons" else {}
    ours = theirs = np.inf
    for _ in range(repeats):
        seconds, expected = timed(lambda: pd.read_csv(path, **options))
        theirs = min(theirs, seconds)
        seconds, frame = timed(lambda: squic.read_table(path, missing="keep"))
        ours = min(ours, seconds)
    np.testing.assert_allclose(frame[::50], expected.iloc[::50, -file.numbers :], rtol=1e-10)
    return ours, theirs


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--files", nargs="+", choices=FILES, default=list(FILES))
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--folder", type=Path, help="keep the files here, and reuse them")
    options = parser.parse_args()
    print(f"{'file':17}{'lines x numbers':>16}   squic  pandas {pd.__version__}, ratio (target {TARGET})")
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.files:
            file, path = FILES[name], (options.folder or Path(scratch)) / f"{name}.csv"
            if not path.exists():
                write(path, file)
            ours, theirs = compare(path, file, options.repeats)
            size = f"{file.lines:,} x {file.numbers:,}"
            print(f"{name:17}{size:>16} {ours:6.2f}s {theirs:6.2f}s  {ours / theirs:.2f}", flush=True)


if __name__ == "__main__":
    main()
