#!/usr/bin/env bash
# Adds scikit-sparse to a virtual environment, if SuiteSparse is there or can be had without a prompt.
set -euo pipefail
pip() { "$1/bin/python" -m pip --disable-pip-version-check --quiet "${@:2}"; }

has_suitesparse() {
    for prefix in "${CONDA_PREFIX:-/usr}" /usr /usr/local /opt/homebrew; do
        if [ -f "$prefix/include/suitesparse/cholmod.h" ]; then
            export SUITESPARSE_INCLUDE_DIR="$prefix/include/suitesparse" SUITESPARSE_LIBRARY_DIR="$prefix/lib"
            export SUITESPARSE_LIB_DIR="$prefix/lib"
            return 0
        fi
    done
    return 1
}

# scikit-sparse 0.5 needs SuiteSparse 7.4.
requirement() {
    awk '/define SUITESPARSE_MAIN_VERSION/ { main = $3 } /define SUITESPARSE_SUB_VERSION/ { minor = $3 }
        END { print "scikit-sparse>=0.4.16" (100 * main + minor < 704 ? ",<0.5" : "") }' \
        "$SUITESPARSE_INCLUDE_DIR/SuiteSparse_config.h"
}

if ! has_suitesparse && command -v apt-get >/dev/null; then
    as_root=$([ "$(id -u)" = 0 ] || echo "sudo -n")
    echo "Installing SuiteSparse and OpenBLAS, if that needs no password."
    { $as_root apt-get update && $as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install --yes libsuitesparse-dev libopenblas-dev; } >/dev/null 2>&1 || true
fi
if ! { has_suitesparse && pip "$1" install "$(requirement)"; }; then
    echo "Going on without CHOLMOD: squic's own Cholesky factor takes its place. To get it, run"
    echo "  sudo apt-get install libsuitesparse-dev libopenblas-dev   (macOS: brew install suite-sparse)"
    echo "and then: make clean demo"
fi
