/* Vector loops that the Cython modules share. They are plain C, shaped for the auto-vectoriser, and
 * compiled a second time for AVX2 where the loader can choose between the two. */
#ifndef SQUIC_VECTOR_H
#define SQUIC_VECTOR_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(SQUIC_PORTABLE)
#if __GNUC__ >= 12
#define VECTORISED static __attribute__((unused, target_clones("arch=x86-64-v3", "default")))
#else
#define VECTORISED static __attribute__((unused, target_clones("avx2", "default")))
#endif
#else
#define VECTORISED static inline
#endif

#ifdef __GNUC__
#define prefetch(address) __builtin_prefetch(address)
#else
#define prefetch(address) ((void)0)
#endif

/* The next loop has no dependence between its steps. GCC would unroll a short one first, and leave it scalar. */
#if defined(__GNUC__) && !defined(__clang__)
#define SIMD _Pragma("GCC ivdep") _Pragma("GCC unroll 1")
#else
#define SIMD
#endif

/* A panel is a row-major p x PANEL array: PANEL columns of W, side by side. */
#define PANEL 16
/* Independent partial sums, because the compiler may not reorder a floating-point sum itself. */
#define LANES 16

#define RETURN_SUM_OVER_K(n, term)                     \
    double lane[LANES] = {0}, total = 0;               \
    ptrdiff_t first = 0;                               \
    for (; first + LANES <= (n); first += LANES)       \
        for (int l = 0; l < LANES; l++) {              \
            ptrdiff_t k = first + l;                   \
            lane[l] += (term);                         \
        }                                              \
    for (ptrdiff_t k = first; k < (n); k++)            \
        total += (term);                               \
    for (int l = 0; l < 4; l++)                        \
        total += (lane[l] + lane[l + 4]) + (lane[l + 8] + lane[l + 12]); \
    return total

VECTORISED double dot(const double *x, const double *y, ptrdiff_t n)
{
    RETURN_SUM_OVER_K(n, x[k] * y[k]);
}

VECTORISED double mixed_dot(const float *x, const double *y, ptrdiff_t n)
{
    RETURN_SUM_OVER_K(n, x[k] * y[k]);
}

VECTORISED void axpy(double a, const double *__restrict x, double *__restrict y, ptrdiff_t n)
{
    for (ptrdiff_t k = 0; k < n; k++)
        y[k] += a * x[k];
}

/* The sizes of finite numbers are ordered as their bits are, and a maximum of integers may be vectorised. */
VECTORISED double largest_size(const double *x, ptrdiff_t n)
{
    int64_t largest = 0, bits;
    double size;
    for (ptrdiff_t k = 0; k < n; k++) {
        memcpy(&bits, x + k, sizeof bits);
        bits &= INT64_MAX;
        largest = bits > largest ? bits : largest;
    }
    memcpy(&size, &largest, sizeof size);
    return size;
}

/* scale * x = rounded + error, where scale * x is within ±127. */
VECTORISED void round_to_int8(double scale, const double *__restrict x, int8_t *__restrict rounded,
                              double *__restrict error, ptrdiff_t n)
{
    for (ptrdiff_t k = 0; k < n; k++) {
        int nearest = (int)(scale * x[k] + 128.5) - 128;
        rounded[k] = (int8_t)nearest;
        error[k] = scale * x[k] - nearest;
    }
}

#define DEFINE_FOR(real)                                                                                  \
    VECTORISED double centred_sum_##real(const real *x, double centre, ptrdiff_t n)                       \
    {                                                                                                     \
        RETURN_SUM_OVER_K(n, x[k] - centre);                                                              \
    }                                                                                                     \
                                                                                                          \
    VECTORISED double centred_dot_##real(const real *x, double x_mean, const real *y, double y_mean,      \
                                         ptrdiff_t n)                                                     \
    {                                                                                                     \
        RETURN_SUM_OVER_K(n, (x[k] - x_mean) * (y[k] - y_mean));                                          \
    }

DEFINE_FOR(float)
DEFINE_FOR(double)

/* out = A * panel, for A in CSR form. */
VECTORISED void panel_product(const int *indptr, const int *indices, const double *values, const double *panel,
                              double *__restrict out, ptrdiff_t p)
{
    for (ptrdiff_t i = 0; i < p; i++) {
        double sum[PANEL] = {0};
        for (int k = indptr[i]; k < indptr[i + 1]; k++) {
            const double *row = panel + (ptrdiff_t)indices[k] * PANEL;
            for (int t = 0; t < PANEL; t++)
                sum[t] += values[k] * row[t];
        }
        for (int t = 0; t < PANEL; t++)
            out[i * PANEL + t] = sum[t];
    }
}

#endif
