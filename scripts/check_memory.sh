#!/usr/bin/env bash
# Runs tests on a copy of the package that is built with bounds checks and AddressSanitizer (GCC, Linux).
set -euo pipefail
top=$PWD
python="$(realpath "$1")/bin/python"
shift
"$python" -m pip install --quiet --disable-pip-version-check "Cython>=3.1" "setuptools>=77"  # SciPy is there already
SQUIC_SANITIZE=1 "$python" setup.py --quiet build --build-base build/sanitized --build-lib build/sanitized/lib
cd build/sanitized
# Python never frees all that it holds. libstdc++ must be loaded before the sanitizer looks for `throw`.
PYTHONPATH="$PWD/lib" ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
    LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
    "$python" -m pytest --quiet --capture=sys "$top/tests" "$@"
