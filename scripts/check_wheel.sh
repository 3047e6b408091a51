#!/usr/bin/env bash
# Builds an sdist, and from it a repaired wheel in wheelhouse/. Installs the wheel in a clean environment,
# with no compiler and the lowest NumPy and SciPy that pyproject.toml allows, and tests it there.
set -euo pipefail
top=$PWD
venv=$(realpath "$1")
export PATH="$venv/bin:$PATH" PIP_DISABLE_PIP_VERSION_CHECK=1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

python -m pip install --quiet build auditwheel patchelf
python -m build --outdir "$work/dist" . >"$work/build.log" 2>&1 || { cat "$work/build.log"; exit 1; }
auditwheel repair --wheel-dir "$work/repaired" "$work"/dist/*.whl
mkdir -p wheelhouse
cp "$work"/dist/*.tar.gz "$work"/repaired/*.whl wheelhouse/

lowest=$(sed -nE 's/^ *"(numpy|scipy)>=([0-9.]+)",/\1==\2.0/p' pyproject.toml)
python -m venv "$work/venv"
# shellcheck disable=SC2086
CC=false "$work/venv/bin/python" -m pip install --quiet --no-compile --only-binary :all: \
    "$work"/repaired/*.whl $lowest pytest hypothesis
cd "$work"
venv/bin/python "$top/scripts/smoke_test.py"
# This environment has no CHOLMOD, by design.
venv/bin/python -m pytest --quiet -k "not CHOLMOD" "$top"/tests/{linalg,fitting}
