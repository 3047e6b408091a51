/* The search. int8_kernels.h includes it once for each kernel, after defining
 *     KERNEL(name)    the name with a suffix for this kernel
 *     TARGET          the function attribute for the instruction set
 *     BITS, HEIGHT    the width of a register, and the rows of a tile
 *     OP(name)        the intrinsic of this width
 *     WIDE_SUMS       1 for VNNI
 *
 * Each kernel sums one chunk of samples at a time, from starts that cancel the terms which its trick adds.
 */
#define VECTORS 4
#define COLUMNS (BITS / 32) /* in one register */
#define WIDTH (COLUMNS * VECTORS)
#define Vector KERNEL(Vector)
#define EACH_SUM UNROLLED for (int r = 0; r < HEIGHT; r++) UNROLLED for (int v = 0; v < VECTORS; v++)

#if WIDE_SUMS
/* vpdpbusd takes one operand unsigned, so the strip is packed with 128 added, and a sum starts from -128 times the
 * sum of its row. */
#define EVEN_OFFSET 128
#define ODD_OFFSET 128

TARGET static inline int32_t KERNEL(row_start)(const int8_t *row, ptrdiff_t length)
{
    int32_t sum = 0;
    for (ptrdiff_t k = 0; k < length; k++)
        sum += row[k];
    return -128 * sum;
}

TARGET static inline void KERNEL(column_starts)(const uint8_t *strip, ptrdiff_t length, Vector starts[VECTORS]) {}

TARGET static inline void KERNEL(multiply)(const int8_t *rows, ptrdiff_t stride, const uint8_t *strip, ptrdiff_t length,
                                           const int32_t *row_starts, const Vector column_starts[VECTORS],
                                           Vector sum[HEIGHT][VECTORS])
{
    EACH_SUM sum[r][v] = OP(set1_epi32)(row_starts[r]);
    for (ptrdiff_t k = 0; k < length; k += 4) {
        const Vector *packed = (const Vector *)(strip + k * WIDTH);
        EACH_SUM {
            sum[r][v] = OP(dpbusd_epi32)(sum[r][v], packed[v], OP(set1_epi32)(four_samples(rows + r * stride + k)));
            PIN(sum[r][v]);
        }
    }
}

#else
/* These processors multiply bytes on fewer ports than they add them, so we halve the multiplications with
 * Winograd's identity. For samples x, y of one row, u, v of the other, and an offset c that makes a factor unsigned,
 *     (x + v + c) (y + u) = (x u + y v) + (x + c) y + (v + c) u.
 * The last two terms belong to one row each. Sums wrap in int16, and come out right because the true sum over a
 * chunk fits. */
#define EVEN_OFFSET 0
#define ODD_OFFSET (2 * NARROW_PEAK)

TARGET static inline int32_t KERNEL(row_start)(const int8_t *row, ptrdiff_t length)
{
    __m256i sums = _mm256_setzero_si256();
    for (ptrdiff_t k = 0; k < length; k += 32) {
        __m256i samples = first_samples(row + k, length - k);
        __m256i left = _mm256_add_epi8(samples, _mm256_set1_epi8(ODD_OFFSET));
        sums = _mm256_sub_epi16(sums, _mm256_maddubs_epi16(left, _mm256_srli_epi64(samples, 32)));
    }
    return sum_of_lanes(_mm256_madd_epi16(sums, _mm256_set1_epi16(1))) & 0xffff;
}

TARGET static inline void KERNEL(column_starts)(const uint8_t *strip, ptrdiff_t length, Vector starts[VECTORS])
{
    UNROLLED for (int v = 0; v < VECTORS; v++)
        starts[v] = OP(set1_epi32)(0);
    for (ptrdiff_t k = 0; k < length; k += 8) {
        const Vector *packed = (const Vector *)(strip + k * WIDTH);
        UNROLLED for (int v = 0; v < VECTORS; v++)
            starts[v] = OP(sub_epi16)(starts[v], OP(maddubs_epi16)(packed[VECTORS + v], packed[v]));
    }
}

TARGET static inline void KERNEL(multiply)(const int8_t *rows, ptrdiff_t stride, const uint8_t *strip, ptrdiff_t length,
                                           const int32_t *row_starts, const Vector column_starts[VECTORS],
                                           Vector product[HEIGHT][VECTORS])
{
    typedef uint16_t Sums __attribute__((vector_size(BITS / 8)));
    Sums sum[HEIGHT][VECTORS];
    EACH_SUM sum[r][v] = (Sums)column_starts[v] + (Sums)OP(set1_epi32)(row_starts[r]);
    for (ptrdiff_t k = 0; k < length; k += 8) {
        const Vector *packed = (const Vector *)(strip + k * WIDTH);
        Vector x[HEIGHT], y[HEIGHT];
        UNROLLED for (int r = 0; r < HEIGHT; r++) {
            x[r] = OP(set1_epi32)(four_samples(rows + r * stride + k));
            y[r] = OP(set1_epi32)(four_samples(rows + r * stride + k + 4));
        }
        UNROLLED for (int v = 0; v < VECTORS; v++) {
            Vector even = packed[v], odd = packed[VECTORS + v];
            PIN(even); /* or each row loads them again, and loads become the limit */
            PIN(odd);
            UNROLLED for (int r = 0; r < HEIGHT; r++) {
                sum[r][v] += (Sums)OP(maddubs_epi16)(OP(add_epi8)(x[r], odd), OP(add_epi8)(y[r], even));
                PIN(sum[r][v]);
            }
        }
    }
    /* A pair's two halves are added in the upper one, whose sign is then extended. */
    EACH_SUM product[r][v] = OP(srai_epi32)((Vector)(sum[r][v] + (Sums)OP(slli_epi32)((Vector)sum[r][v], 16)), 16);
}
#endif

/* One chunk of the strip of b from column j on, against a's rows. `totals` carries the sums to the next chunk. */
TARGET static inline __attribute__((always_inline)) void KERNEL(search_chunk)(
    const Int8Rows *a, const Int8Rows *b, ptrdiff_t j, ptrdiff_t start, int first, int last, int upper,
    const int32_t *row_starts, Vector *totals, Pairs *found)
{
    const ptrdiff_t stride = a->length, length = chunk_length(stride, start);
    const ptrdiff_t end = upper && j + WIDTH < a->count ? j + WIDTH : a->count;
    uint8_t strip[CHUNK * WIDTH] __attribute__((aligned(64)));
    Vector column_starts[VECTORS];
    pack_strip(b->values + j * stride + start, stride, length, WIDTH, EVEN_OFFSET, ODD_OFFSET, strip);
    KERNEL(column_starts)(strip, length, column_starts);
    for (ptrdiff_t i = 0; i < end; i += HEIGHT) {
        const int8_t *rows = a->values + i * stride + start;
        /* Chunks of long rows lie far apart, where the processor does not look ahead by itself. */
        if (!(first && last) && i + HEIGHT < end)
            for (int r = HEIGHT; r < 2 * HEIGHT; r++)
                for (ptrdiff_t k = 0; k < length + 63; k += 64)
                    __builtin_prefetch(rows + r * stride + k);
        Vector product[HEIGHT][VECTORS], *total = totals + i * VECTORS;
        KERNEL(multiply)(rows, stride, strip, length, row_starts + i, column_starts, product);
        if (!first)
            EACH_SUM product[r][v] = OP(add_epi32)(product[r][v], total[r * VECTORS + v]);
        if (!last) {
            EACH_SUM total[r * VECTORS + v] = product[r][v];
            continue;
        }
        uint64_t masks[HEIGHT] = {0}, any = 0;
        EACH_SUM any |= masks[r] |= (uint64_t)KERNEL(compare)(product[r][v], a, i + r, b, j + COLUMNS * v) << COLUMNS * v;
        if (any)
            for (int r = 0; r < HEIGHT; r++)
                record(masks[r], a, i + r, b, j, upper, found);
    }
}

TARGET static void KERNEL(search)(const Int8Rows *left, const Int8Rows *right, int upper, int32_t *totals,
                                  int32_t *row_starts, Pairs *found)
{
    const Int8Rows rows[2] = {*left, *right}, *a = rows, *b = rows + 1; /* copies, which no store can change */
    const ptrdiff_t length = a->length, height = padded_rows(a->count);
    for (ptrdiff_t i = 0; i < (a->count + HEIGHT - 1) / HEIGHT * HEIGHT; i++)
        for (ptrdiff_t start = 0; start < length; start += CHUNK)
            row_starts[start / CHUNK * height + i] =
                KERNEL(row_start)(a->values + i * length + start, chunk_length(length, start));
    for (ptrdiff_t j = 0; j < b->count && found->count <= found->capacity; j += WIDTH)
        if (length <= CHUNK)
            KERNEL(search_chunk)(a, b, j, 0, 1, 1, upper, row_starts, (Vector *)totals, found);
        else
            for (ptrdiff_t start = 0; start < length; start += CHUNK)
                KERNEL(search_chunk)(a, b, j, start, start == 0, start + CHUNK >= length, upper,
                                     row_starts + start / CHUNK * height, (Vector *)totals, found);
}

#undef VECTORS
#undef COLUMNS
#undef WIDTH
#undef Vector
#undef EACH_SUM
#undef EVEN_OFFSET
#undef ODD_OFFSET
#undef KERNEL
#undef TARGET
#undef BITS
#undef HEIGHT
#undef OP
#undef WIDE_SUMS
