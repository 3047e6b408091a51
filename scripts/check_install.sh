#!/usr/bin/env bash
# Installs the last commit from its git URL into a new environment, and tests it outside the checkout.
# Usage: check_install.sh PYTHON lowest|latest [arguments of pytest]
# With "lowest", each dependency has the oldest version that pyproject.toml allows.
set -euo pipefail
top=$PWD python=$1 versions=$2
shift 2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export PIP_DISABLE_PIP_VERSION_CHECK=1

"$python" -m venv "$work/venv"
touch "$work/pins.txt"
[ "$versions" = latest ] || "$python" scripts/lowest_versions.py >"$work/pins.txt"
"$work/venv/bin/python" -m pip install --quiet --constraint "$work/pins.txt" \
    "squic-py[test] @ git+file://localhost$top@$(git rev-parse HEAD)"
scripts/install_cholmod.sh "$work/venv"
cd "$work"
venv/bin/python "$top/scripts/smoke_test.py"
venv/bin/python -m pytest --quiet --numprocesses auto --dist loadfile "$top/tests" "$@"
