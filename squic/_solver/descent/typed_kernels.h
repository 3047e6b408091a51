/* Included by kernels.h once for each type of W. Rows are indexed by their column in W. */

/* out[lo:hi] = the sum of weights[t] * rows[t][lo:hi]. Eight rows a pass: few enough to be prefetched. */
VECTORISED void TYPED(sum_rows)(const Row *rows, const double *weights, int count, void *result,
                               ptrdiff_t lo, ptrdiff_t hi)
{
    REAL *__restrict out = result;
    const REAL *r[8];
    REAL w[8];
    if (count == 0)
        memset(out + lo, 0, (hi - lo) * sizeof(REAL));
    for (int first = 0; first < count; first += 8) {
        for (int t = 0; t < 8; t++) {
            r[t] = rows[first + t < count ? first + t : first];
            w[t] = first + t < count ? (REAL)weights[first + t] : 0;
        }
#define FOUR(t) (w[t] * r[t][k] + w[t + 1] * r[t + 1][k] + w[t + 2] * r[t + 2][k] + w[t + 3] * r[t + 3][k])
        if (first == 0 && count <= 4)
            SIMD for (ptrdiff_t k = lo; k < hi; k++) out[k] = FOUR(0);
        else if (first == 0)
            SIMD for (ptrdiff_t k = lo; k < hi; k++) out[k] = FOUR(0) + FOUR(4);
        else if (count - first <= 4)
            SIMD for (ptrdiff_t k = lo; k < hi; k++) out[k] += FOUR(0);
        else
            SIMD for (ptrdiff_t k = lo; k < hi; k++) out[k] += FOUR(0) + FOUR(4);
#undef FOUR
    }
}

/* The sizes of numbers are ordered as their bits are, and a maximum of integers may be vectorised. */
static inline BITS TYPED(larger)(BITS largest, REAL value)
{
    BITS bits;
    memcpy(&bits, &value, sizeof bits);
    bits &= ALL_BUT_SIGN;
    return bits > largest ? bits : largest;
}

static inline double TYPED(from_bits)(BITS bits)
{
    REAL value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* row = old + factor * (row - old). Returns the largest abs(row - old) before that.
 * Values below 1e-18 become zero, because products of those would be subnormal, and slow. */
VECTORISED double TYPED(relax)(void *new_row, const void *old_row, double factor, ptrdiff_t lo, ptrdiff_t hi)
{
    REAL *__restrict row = new_row, beyond = (REAL)(factor - 1);
    const REAL *old = old_row;
    BITS largest = 0;
    for (ptrdiff_t k = lo; k < hi; k++) {
        REAL step = row[k] - old[k], value = row[k] + beyond * step;
        largest = TYPED(larger)(largest, step);
        row[k] = TYPED(larger)(0, value) < TYPED(larger)(0, (REAL)1e-18) ? 0 : value;
    }
    return TYPED(from_bits)(largest);
}

VECTORISED double TYPED(row_largest)(const void *row, ptrdiff_t lo, ptrdiff_t hi)
{
    BITS largest = 0;
    for (ptrdiff_t k = lo; k < hi; k++)
        largest = TYPED(larger)(largest, ((const REAL *)row)[k]);
    return TYPED(from_bits)(largest);
}

/* gram[a][b] = gram[b][a] = rows[a][columns[b]], for b <= a < n. n is a multiple of 4. */
VECTORISED void TYPED(gather_gram)(const Row *rows, const int *columns, ptrdiff_t n, double *__restrict gram)
{
    for (ptrdiff_t a = 0; a < n; a += 4) {
        const REAL *r[4] = {rows[a], rows[a + 1], rows[a + 2], rows[a + 3]};
        for (ptrdiff_t b = 0; b < a; b++) {
            ptrdiff_t column = columns[b];
            double x[4] = {r[0][column], r[1][column], r[2][column], r[3][column]};
            for (int l = 0; l < 4; l++)
                gram[b * n + a + l] = x[l];
            for (int l = 0; l < 4; l++)
                gram[(a + l) * n + b] = x[l];
        }
        for (int l = 0; l < 4; l++)
            for (int b = 0; b <= l; b++)
                gram[(a + l) * n + a + b] = gram[(a + b) * n + a + l] = r[l][columns[a + b]];
    }
}

/* Lists the places in [start, stop) where abs(covariance - row) - level passes `threshold`. Returns their number.
 * Marking a run of them first spares a branch or a store for each. */
VECTORISED int TYPED(list_outside)(Row row, const int *indices, const double *covariance, const double *level,
                                   int start, int stop, double threshold, int *__restrict places)
{
    int count = 0;
    for (ptrdiff_t first = start; first < stop; first += 64) {
        ptrdiff_t length = stop - first < 64 ? stop - first : 64;
        uint64_t marks = 0;
        for (ptrdiff_t l = 0; l < length; l++) {
            ptrdiff_t q = first + l;
            marks |= (uint64_t)(fabs(covariance[q] - ((const REAL *)row)[indices[q]]) - level[q] > threshold) << l;
        }
        for (; marks; marks &= marks - 1)
            places[count++] = (int)first + lowest_bit(marks);
    }
    return count;
}

static inline double TYPED(gathered_dot)(const void *row, const int *columns, const double *weights, int n)
{
    const REAL *x = row;
    double even = 0, odd = 0;
    for (int k = 1; k < n; k += 2) {
        even += weights[k - 1] * x[columns[k - 1]];
        odd += weights[k] * x[columns[k]];
    }
    return even + odd + (n % 2 ? weights[n - 1] * x[columns[n - 1]] : 0);
}

/* For PANEL x PANEL tiles. */
static inline void TYPED(transpose_tile)(const void *source, ptrdiff_t source_stride, void *target,
                                         ptrdiff_t target_stride)
{
    const REAL *from = source;
    REAL *to = target;
#ifdef HAS_SSE
    if (sizeof(REAL) == sizeof(float)) {
        for (int i = 0; i < PANEL; i += 4)
            for (int t = 0; t < PANEL; t += 4) {
                __m128 x[4];
                for (int l = 0; l < 4; l++)
                    x[l] = _mm_loadu_ps((const float *)(from + (t + l) * source_stride + i));
                _MM_TRANSPOSE4_PS(x[0], x[1], x[2], x[3]);
                for (int l = 0; l < 4; l++)
                    _mm_storeu_ps((float *)(to + (i + l) * target_stride + t), x[l]);
            }
        return;
    }
#endif
    for (int i = 0; i < PANEL; i++)
        for (int t = 0; t < PANEL; t++)
            to[i * target_stride + t] = from[t * source_stride + i];
}

/* Rows [lo, hi) of A * panel - I, summed in double, for A in CSR form and a panel of the columns from `first`.
 * Adds the squares of each column to `squares`. */
VECTORISED void TYPED(panel_defect)(const int *indptr, const int *indices, const double *values, const void *columns,
                                    ptrdiff_t first, ptrdiff_t lo, ptrdiff_t hi, void *result,
                                    double *__restrict squares)
{
    const REAL *panel = columns;
    REAL *__restrict out = result;
    for (ptrdiff_t i = lo; i < hi; i++) {
        Four sums[PANEL / 4] = {{0}};
        double sum[PANEL];
        for (ptrdiff_t k = indptr[i]; k < indptr[i + 1]; k++)
            for (int t = 0; t < PANEL / 4; t++)
                ADD_MULTIPLE(sums[t], values[k], panel + (ptrdiff_t)indices[k] * PANEL + 4 * t);
        memcpy(sum, sums, sizeof sum);
        if (first <= i && i < first + PANEL)
            sum[i - first] -= 1;
        SIMD for (ptrdiff_t t = 0; t < PANEL; t++) {
            REAL rounded = (REAL)sum[t];
            squares[t] += sum[t] * sum[t];
            out[i * PANEL + t] = TYPED(larger)(0, rounded) < TYPED(larger)(0, (REAL)1e-18) ? 0 : rounded;
        }
    }
}

/* lo and hi are multiples of PANEL, here and below. */
VECTORISED double TYPED(row_dot)(const void *first, const void *second, ptrdiff_t lo, ptrdiff_t hi)
{
    const REAL *x = first, *y = second;
    REAL left[8] = {0}, right[8] = {0}, total = 0;
    for (ptrdiff_t k = lo; k < hi; k += PANEL)
        SIMD for (ptrdiff_t l = 0; l < 8; l++) {
            left[l] += x[k + l] * y[k + l];
            right[l] += x[k + l + 8] * y[k + l + 8];
        }
    for (int l = 0; l < 8; l++)
        total += left[l] + right[l];
    return total;
}

/* The sum of the sizes, and of the squares. */
VECTORISED void TYPED(row_norms)(const void *row, ptrdiff_t lo, ptrdiff_t hi, double *sizes, double *squares)
{
    const REAL *x = row;
    REAL size[8] = {0}, square[8] = {0};
    for (ptrdiff_t k = lo; k < hi; k += 8)
        SIMD for (ptrdiff_t l = 0; l < 8; l++) {
            size[l] += (REAL)fabs(x[k + l]);
            square[l] += x[k + l] * x[k + l];
        }
    *sizes = *squares = 0;
    for (int l = 0; l < 8; l++) {
        *sizes += size[l];
        *squares += square[l];
    }
}

#undef REAL
#undef BITS
#undef ALL_BUT_SIGN
#undef TYPED
