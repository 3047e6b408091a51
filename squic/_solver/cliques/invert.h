/* The inverse of a matrix so small that LAPACK would spend its time on calls. */
#ifndef SQUIC_INVERT_H
#define SQUIC_INVERT_H

#include "_base/vector.h"

/* Grows the inverse of each leading square by a border. Returns the log-determinant, or NaN at a pivot that is
 * not above `floor`. Reads the lower triangle of `matrix`, whose other entries must be finite. `stride` is a
 * multiple of 4, at least n, and the length of `border` and of both sides of `inverse`. */
VECTORISED double invert(const double *matrix, ptrdiff_t n, ptrdiff_t stride, double floor,
                         double *__restrict inverse, double *__restrict border)
{
    double logdet = 0;
    memset(inverse, 0, stride * stride * sizeof(double));
    for (ptrdiff_t k = 0; k < n; k++) {
        const double *row = matrix + k * stride;
        ptrdiff_t width = k / 4 * 4 + 4;
        double explained[4] = {0};
        for (ptrdiff_t b = 0; b < width; b += 4) {
            double sums[4][4] = {{0}};
            for (ptrdiff_t a = 0; a < width; a += 4)
                for (int t = 0; t < 4; t++)
                    SIMD for (int l = 0; l < 4; l++)
                        sums[t][l] += row[a + t] * inverse[(a + t) * stride + b + l];
            SIMD for (int l = 0; l < 4; l++) {
                border[b + l] = (sums[0][l] + sums[1][l]) + (sums[2][l] + sums[3][l]);
                explained[l] += border[b + l] * row[b + l];
            }
        }
        double pivot = row[k] - ((explained[0] + explained[1]) + (explained[2] + explained[3]));
        if (!(pivot > floor))
            return NAN;
        logdet += log(pivot);
        border[k] = -1;
        for (ptrdiff_t b = 0; b < width; b += 4) {
            double scaled[4];
            SIMD for (int l = 0; l < 4; l++) scaled[l] = border[b + l] / pivot;
            for (ptrdiff_t a = 0; a < width; a += 4)
                for (int t = 0; t < 4; t++)
                    SIMD for (int l = 0; l < 4; l++)
                        inverse[(a + t) * stride + b + l] += border[a + t] * scaled[l];
        }
    }
    return logdet;
}

#endif
