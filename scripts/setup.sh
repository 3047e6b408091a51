#!/usr/bin/env bash
# Makes a virtual environment with squic and its tools.
set -euo pipefail
venv=$1
[ -x "$venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$venv"
"$venv/bin/python" -m pip install --disable-pip-version-check --quiet --editable ".[dev]"
scripts/install_cholmod.sh "$venv"
