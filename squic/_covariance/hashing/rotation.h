/* The steps of a rotation, on DIMENSION x GROUP floats: a row in each lane. */
#ifndef SQUIC_ROTATION_H
#define SQUIC_ROTATION_H

#include "_base/vector.h"
#include "hash_kernels.h"

/* In place, and not normalised. Each pass transforms three bits of the coordinate. */
VECTORISED void hadamard(float *x)
{
    for (ptrdiff_t step = GROUP; step < DIMENSION * GROUP; step *= 8)
        for (float *run = x; run < x + DIMENSION * GROUP; run += 8 * step)
            SIMD for (ptrdiff_t k = 0; k < step; k++) {
#define AT(t) run[k + (t) * step]
                float a = AT(0) + AT(1), b = AT(0) - AT(1), c = AT(2) + AT(3), d = AT(2) - AT(3);
                float e = AT(4) + AT(5), f = AT(4) - AT(5), g = AT(6) + AT(7), h = AT(6) - AT(7);
                AT(0) = (a + c) + (e + g), AT(4) = (a + c) - (e + g);
                AT(1) = (b + d) + (f + h), AT(5) = (b + d) - (f + h);
                AT(2) = (a - c) + (e - g), AT(6) = (a - c) - (e - g);
                AT(3) = (b - d) + (f - h), AT(7) = (b - d) - (f - h);
#undef AT
            }
}

/* To the nearest integer within ±127. Needs values above −1024. */
VECTORISED void round_group(const float *__restrict x, int8_t *__restrict out)
{
    for (ptrdiff_t k = 0; k < DIMENSION * GROUP; k++) {
        int nearest = (int)(x[k] + 1024.5f) - 1024;
        out[k] = (int8_t)(nearest < -127 ? -127 : nearest > 127 ? 127 : nearest);
    }
}

#endif
