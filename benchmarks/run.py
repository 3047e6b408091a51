"""Run the benchmarks, print their tables, and keep their rows in benchmarks/results/.

All of them take over an hour on two cores, and --quick a few minutes. Run nothing else meanwhile.
"""

import argparse
import json
from pathlib import Path

import pandas as pd
import screens
import suites

import squic

RESULTS = Path(__file__).parent / "results"


def main():
    available = {suite.__name__: suite for suite in [*suites.ALL, *screens.ALL]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of: {', '.join(available)}")
    parser.add_argument("--data", help="a folder of .npz files that hold Y, with variables in rows")
    parser.add_argument(
        "--workloads", nargs="+", help='for peers, cliffs and choice: such as "tri-5000" or "mine@0.6"'
    )
    parser.add_argument(
        "--limit", type=float, default=120, help="seconds for the two leading peers; others get 1/12"
    )
    parser.add_argument("--libsquic", metavar="PATH", help="the authors' library, built as a shared object")
    parser.add_argument("--release", metavar="PYTHON", help="the Python of an environment with another squic")
    parser.add_argument(
        "--patience", type=float, default=100, help="stop that release at so many times our own time"
    )
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(available):
        parser.error(f"no such suite: {', '.join(unknown)}")

    squic.show_config()
    RESULTS.mkdir(exist_ok=True)
    for name in options.suites or available:
        rows = []
        for row in available[name](options):
            rows.append(row)
            (RESULTS / f"{name}.json").write_text(json.dumps(rows, indent=1))
        if rows:
            table = pd.DataFrame(rows).drop(columns=["backends", "total"], errors="ignore")
            print(f"\n{available[name].__doc__}")
            print(table.to_string(index=False, na_rep="", float_format="{:.4g}".format), flush=True)


if __name__ == "__main__":
    main()
