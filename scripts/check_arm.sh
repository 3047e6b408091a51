#!/usr/bin/env bash
# Builds the package for aarch64 with a cross compiler, and runs tests under QEMU. For Debian 12, as root.
# Usage: check_arm.sh VENV [arguments of pytest]
set -euo pipefail
top=$PWD python="$(realpath "$1")/bin/python" arm=${ARM_FOLDER:-$PWD/build/arm}
shift
mkdir -p "$arm"

if [ ! -d "$arm/packages" ]; then
    apt-get install -qq --yes --no-install-recommends \
        gcc-aarch64-linux-gnu libc6-dev-arm64-cross mmdebstrap qemu-user >/dev/null
    mmdebstrap --quiet --variant=extract --architectures=arm64 --include=python3.11,libpython3.11-dev,libstdc++6 \
        bookworm "$arm/root" /etc/apt/sources.list.d/debian.sources
    "$python" -m pip install --quiet --target "$arm/packages" --only-binary :all: --python-version 3.11 \
        --platform manylinux2014_aarch64 --platform manylinux_2_28_aarch64 \
        numpy scipy dask joblib pandas psutil scikit-learn threadpoolctl tqdm hypothesis pytest pytest-xdist
fi

CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" SETUPTOOLS_EXT_SUFFIX=.so \
    CFLAGS="-I$arm/root/usr/include/python3.11 -idirafter $arm/root/usr/include" \
    "$python" setup.py --quiet build --build-base "$arm/build" --build-lib "$arm/lib"

# Tests start sys.executable, so that must be the emulator too.
cat >"$arm/python" <<SCRIPT
#!/bin/sh
PYTHONHOME="$arm/root/usr" PYTHONPATH="$arm/lib:$arm/packages" \\
    exec qemu-aarch64 -cpu neoverse-n1 -L "$arm/root" -0 "$arm/python" "$arm/root/usr/bin/python3.11" "\$@"
SCRIPT
chmod +x "$arm/python"
cd "$arm"
./python -c "import squic; squic.show_config()"
./python -m pytest --quiet --numprocesses auto --rootdir "$top" "${@/#tests/$top/tests}"
