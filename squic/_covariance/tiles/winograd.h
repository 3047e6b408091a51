/* The search without VNNI. _int8_kernels.h includes it once for each width of register, after defining
 *     KERNEL(name)    the name with a suffix for this width
 *     TARGET          the function attribute for the instruction set
 *     BITS, HEIGHT    the width of a register, and the rows of a tile
 *     SIMD(name)      the intrinsic of this width
 *
 * These processors multiply bytes on fewer ports than they add them, so we halve the multiplications with
 * Winograd's identity. For samples x, y of one row, u, v of the other, and an offset c that makes a factor unsigned,
 *     (x + v + c) (y + u) = (x u + y v) + (x + c) y + (v + c) u.
 * The last two terms belong to one row each. Sums wrap in int16, and come out right because the true sum
 * over a chunk fits.
 */
#define VECTORS 4
#define COLUMNS (BITS / 32) /* in one register */
#define WIDTH (COLUMNS * VECTORS)
#define Vector KERNEL(Vector)

/* Adds one chunk of a tile's dot products to `total`. */
TARGET static inline void KERNEL(add_chunk)(const int8_t *rows, ptrdiff_t stride, const uint8_t *strip,
                                            ptrdiff_t length, const int32_t *row_terms, const int32_t *column_terms,
                                            Vector total[HEIGHT][VECTORS])
{
    typedef uint16_t Sums __attribute__((vector_size(BITS / 8)));
    Sums sum[HEIGHT][VECTORS];
    UNROLLED for (int r = 0; r < HEIGHT; r++)
        UNROLLED for (int v = 0; v < VECTORS; v++)
            sum[r][v] = (Sums){0};
    for (ptrdiff_t k = 0; k < length; k += 8) {
        const Vector *packed = (const Vector *)(strip + k * WIDTH);
        Vector x[HEIGHT], y[HEIGHT];
        UNROLLED for (int r = 0; r < HEIGHT; r++) {
            x[r] = SIMD(set1_epi32)(four_samples(rows + r * stride + k));
            y[r] = SIMD(set1_epi32)(four_samples(rows + r * stride + k + 4));
        }
        UNROLLED for (int v = 0; v < VECTORS; v++)
            UNROLLED for (int r = 0; r < HEIGHT; r++) {
                Vector left = SIMD(add_epi8)(x[r], packed[VECTORS + v]), right = SIMD(add_epi8)(y[r], packed[v]);
                sum[r][v] += (Sums)SIMD(maddubs_epi16)(left, right);
                PIN(sum[r][v]);
            }
    }
    UNROLLED for (int r = 0; r < HEIGHT; r++)
        UNROLLED for (int v = 0; v < VECTORS; v++) {
            Vector own;
            memcpy(&own, column_terms + v * COLUMNS, sizeof own);
            own = SIMD(add_epi32)(own, SIMD(set1_epi32)(row_terms[r]));
            Vector wrapped = SIMD(sub_epi32)(SIMD(madd_epi16)((Vector)sum[r][v], SIMD(set1_epi16)(1)), own);
            total[r][v] = SIMD(add_epi32)(total[r][v], SIMD(srai_epi32)(SIMD(slli_epi32)(wrapped, 16), 16));
        }
}

TARGET static void KERNEL(search)(const Int8Rows *a, const Int8Rows *b, int upper, uint8_t *strip, int32_t *terms,
                                  Pairs *found)
{
    const ptrdiff_t length = a->length, chunks = (length + NARROW_CHUNK - 1) / NARROW_CHUNK;
    const ptrdiff_t height = (a->count + HEIGHT - 1) / HEIGHT * HEIGHT;
    int32_t *row_terms = terms, *column_terms = terms + chunks * height;
    for (ptrdiff_t i = 0; i < height; i++)
        for (ptrdiff_t c = 0; c < chunks; c++)
            row_terms[c * height + i] = own_terms(a, i, c, 0);

    for (ptrdiff_t j = 0; j < b->count && found->count <= found->capacity; j += WIDTH) {
        pack_strip(b, j, WIDTH, 0, 2 * NARROW_PEAK, strip);
        for (int t = 0; t < WIDTH; t++)
            for (ptrdiff_t c = 0; c < chunks; c++)
                column_terms[c * WIDTH + t] = own_terms(b, j + t, c, 1);
        for (ptrdiff_t i = 0; i < a->count && !(upper && i >= j + WIDTH); i += HEIGHT) {
            Vector total[HEIGHT][VECTORS];
            UNROLLED for (int r = 0; r < HEIGHT; r++)
                UNROLLED for (int v = 0; v < VECTORS; v++)
                    total[r][v] = SIMD(set1_epi32)(0);
            for (ptrdiff_t c = 0; c < chunks; c++)
                KERNEL(add_chunk)(a->values + i * length + c * NARROW_CHUNK, length, strip + c * NARROW_CHUNK * WIDTH,
                                  chunk_length(length, c), row_terms + c * height + i, column_terms + c * WIDTH, total);
            UNROLLED for (int r = 0; r < HEIGHT; r++) {
                uint64_t mask = 0;
                UNROLLED for (int v = 0; v < VECTORS; v++)
                    mask |= (uint64_t)KERNEL(compare)(total[r][v], a, i + r, b, j + COLUMNS * v) << COLUMNS * v;
                record(mask, a, i + r, b, j, upper, found);
            }
        }
    }
}

#undef VECTORS
#undef COLUMNS
#undef WIDTH
#undef Vector
#undef KERNEL
#undef TARGET
#undef BITS
#undef HEIGHT
#undef SIMD
