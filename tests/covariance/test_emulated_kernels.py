"""Runs the AVX-512 kernels through SIMDe, so that they are tested on processors that lack them."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest
from coarse_rows import coarsened
from shared_data import missing

from squic._covariance.tiles.kernels import available_kernels

PACKAGE = Path(__file__).parents[2] / "squic"
SHIM = """
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#undef _mm512_cvtepi32_ps
#define _mm512_cvtepi32_ps(x) __builtin_convertvector((int __attribute__((vector_size(64))))(x), simde__m512)
#undef _mm512_madd_epi16
#define _mm512_madd_epi16 simde_mm512_madd_epi16
#undef _mm512_srai_epi32
#define _mm512_srai_epi32(x, n) (simde__m512i)((int __attribute__((vector_size(64))))(x) >> (n))
#define target(features)
#define PIN(sum)
"""
DRIVER = """
#include "_covariance/tiles/int8_kernels.h"
long run(int8_t *x, float *xb, long xn, long xpad, int8_t *y, float *yb, long yn, long ypad,
         long length, long upper, long vnni, int *out)
{
    Int8Rows a = {x, xb, xb + xpad, xb + 2 * xpad, xn, length};
    Int8Rows b = {y, yb, yb + ypad, yb + 2 * ypad, yn, length};
    Pairs found = {out, out + xn * yn, 0, xn * yn};
    int32_t *totals = aligned_alloc(64, 256 * xpad), *row_starts = malloc(4 * xpad * (length / CHUNK + 1));
    (vnni ? search_vnni : search_avx512)(&a, &b, upper, totals, row_starts, &found);
    free(totals);
    free(row_starts);
    return found.count;
}
"""


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    if "avx2" not in available_kernels():
        pytest.skip("the x86 kernels are not built here")
    if not Path("/usr/include/simde").exists():
        missing("SIMDe is not installed (libsimde-dev)")
    folder = tmp_path_factory.mktemp("emulated")
    (folder / "immintrin.h").write_text(SHIM)
    (folder / "driver.c").write_text(DRIVER)
    flags = [
        "-O1",
        "-fwrapv",
        "-shared",
        "-fPIC",
        "-w",
        "-Wno-psabi",
        "-DSIMDE_NO_NATIVE",
        f"-I{folder}",
        f"-I{PACKAGE}",
    ]
    subprocess.run(["gcc", *flags, "driver.c", "-o", "driver.so"], cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "driver.so"))

    def describe(rows):
        return (
            rows.values.ctypes,
            rows.bounds.ctypes,
            ctypes.c_long(rows.count),
            ctypes.c_long(len(rows.values)),
        )

    def run(a, b, upper):
        out = np.empty((2, a.count * b.count), dtype=np.intc)
        settings = map(ctypes.c_long, (a.values.shape[1], upper, a.kernel == "vnni"))
        return tuple(out[:, : library.run(*describe(a), *describe(b), *settings, out.ctypes)])

    return run


@pytest.mark.parametrize(("rows", "n"), [(1, 3), (131, 38), (200, 500), (70, 1100), (3, 150_000)])
@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("shape", [np.positive, np.sign])
@pytest.mark.parametrize("kernel", ["vnni", "avx512"])
def test_they_apply_the_bound_to_exact_integer_products(search, kernel, rows, n, upper, shape):
    rng = np.random.default_rng(n)
    data = shape(
        rng.standard_normal((2 * rows, n)) + rng.standard_normal(n) * rng.uniform(-9, 9, (2 * rows, 1))
    )
    left, right = data[:rows], data[:rows] if upper else data[rows:]
    threshold = float(np.median(abs(left @ right.T)))
    a, b = coarsened(left, threshold, kernel), coarsened(right, threshold, kernel)
    found = np.zeros((rows, rows), dtype=bool)
    found[search(a, b, upper)] = True

    (level_a, norm_a, error_a), (level_b, norm_b, error_b) = a.bounds[:, :rows], b.bounds[:, :rows]
    products = abs(a.values[:rows].astype(float) @ b.values[:rows].T)
    ratio = (products + np.outer(norm_a, error_b) + np.outer(error_a, norm_b)) / np.outer(level_a, level_b)
    region = np.triu(np.ones_like(found), 1) if upper else np.ones_like(found)
    clear = abs(ratio - 1) > 1e-6
    np.testing.assert_array_equal(found[clear], ((ratio >= 1) & region)[clear])
    assert found[(abs(left @ right.T) > threshold) & region].all()
