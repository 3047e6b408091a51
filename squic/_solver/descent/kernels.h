/* The vector loops of block descent. W is float if `single`, and else double. */
#ifndef SQUIC_DESCENT_KERNELS_H
#define SQUIC_DESCENT_KERNELS_H

#include "_base/vector.h"

#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
#define HAS_SSE
#endif

typedef const void *Row;

/* Four sums in one register. As an array, the compiler would keep them in memory, or add them one by one. */
#ifdef __GNUC__
typedef double Four __attribute__((vector_size(32)));
#define ADD_MULTIPLE(sums, factor, x) ((sums) += (factor) * (Four){(x)[0], (x)[1], (x)[2], (x)[3]})
#else
typedef double Four[4];
#define ADD_MULTIPLE(sums, factor, x) \
    for (int lane = 0; lane < 4; lane++) (sums)[lane] += (factor) * (x)[lane]
#endif

static inline int lowest_bit(uint64_t bits)
{
#ifdef __GNUC__
    return __builtin_ctzll(bits);
#else
    int place = 0;
    while (!(bits >> place & 1))
        place++;
    return place;
#endif
}

#define REAL float
#define BITS int32_t
#define ALL_BUT_SIGN INT32_MAX
#define TYPED(name) name##_float
#include "typed_kernels.h"

#define REAL double
#define BITS int64_t
#define ALL_BUT_SIGN INT64_MAX
#define TYPED(name) name##_double
#include "typed_kernels.h"

#define BY_TYPE(single, name, ...) ((single) ? name##_float(__VA_ARGS__) : name##_double(__VA_ARGS__))
#define entry_of(single, row, k) ((single) ? (double)((const float *)(row))[k] : ((const double *)(row))[k])
#define set_entry(single, row, k, value) \
    ((single) ? (void)(((float *)(row))[k] = (float)(value)) : (void)(((double *)(row))[k] = (value)))
#define sum_rows(single, ...) BY_TYPE(single, sum_rows, __VA_ARGS__)
#define relax(single, ...) BY_TYPE(single, relax, __VA_ARGS__)
#define gather_gram(single, ...) BY_TYPE(single, gather_gram, __VA_ARGS__)
#define list_outside(single, ...) BY_TYPE(single, list_outside, __VA_ARGS__)
#define gathered_dot(single, ...) BY_TYPE(single, gathered_dot, __VA_ARGS__)
#define transpose_tile(single, ...) BY_TYPE(single, transpose_tile, __VA_ARGS__)
#define panel_defect(single, ...) BY_TYPE(single, panel_defect, __VA_ARGS__)
#define row_dot(single, ...) BY_TYPE(single, row_dot, __VA_ARGS__)
#define row_norms(single, ...) BY_TYPE(single, row_norms, __VA_ARGS__)
#define row_largest(single, ...) BY_TYPE(single, row_largest, __VA_ARGS__)

static inline double sum_of_four(const double *x) { return (x[0] + x[2]) + (x[1] + x[3]); }

/* out = gram * x, for a symmetric n x n matrix. n is a multiple of 4. */
VECTORISED void gram_product(const double *gram, const double *x, double *__restrict out, ptrdiff_t n)
{
    SIMD for (ptrdiff_t k = 0; k < n; k++) out[k] = 0;
    for (ptrdiff_t a = 0; a < n; a += 4) {
        const double *row = gram + a * n, x0 = x[a], x1 = x[a + 1], x2 = x[a + 2], x3 = x[a + 3];
        for (ptrdiff_t b = 0; b < n; b += 4)
            SIMD for (ptrdiff_t l = 0; l < 4; l++) {
                const double *at = row + b + l;
                out[b + l] += x0 * at[0] + x1 * at[n] + x2 * at[2 * n] + x3 * at[3 * n];
            }
    }
}

/* The vectors of conjugate gradients on a face. Their length is a multiple of 4. */
typedef struct {
    double *face; /* 1 where a coefficient may move, else 0 */
    double *ridge, *residual, *direction, *image, *move, *moved_image;
} Conjugate;

/* One step, given image = gram * direction and the squared norm of the residual. Returns the next squared norm,
 * or 0 if the curvature is not positive. */
VECTORISED double conjugate_step(const Conjugate *c, double squared, ptrdiff_t n)
{
    const double *__restrict face = c->face, *__restrict ridge = c->ridge, *__restrict image = c->image;
    double *__restrict residual = c->residual, *__restrict direction = c->direction;
    double *__restrict move = c->move, *__restrict moved_image = c->moved_image;
    double curvature[4] = {0}, next[4] = {0};
    for (ptrdiff_t k = 0; k < n; k += 4)
        SIMD for (int l = 0; l < 4; l++)
            curvature[l] += direction[k + l] * (image[k + l] + ridge[k + l] * direction[k + l]);
    double length = squared / sum_of_four(curvature);
    if (!(length > 0 && length < INFINITY))
        return 0;
    for (ptrdiff_t k = 0; k < n; k += 4)
        SIMD for (int l = 0; l < 4; l++) {
            ptrdiff_t i = k + l;
            move[i] += length * direction[i];
            moved_image[i] += length * image[i];
            residual[i] -= length * face[i] * (image[i] + ridge[i] * direction[i]);
            next[l] += residual[i] * residual[i];
        }
    double total = sum_of_four(next), memory = total / squared;
    SIMD for (ptrdiff_t k = 0; k < n; k++)
        direction[k] = residual[k] + memory * direction[k];
    return total;
}

#endif
