/* Finds the pairs of int8 rows whose dot product may stand for a large entry of S.
 *
 * A row x is stored as q = round(s x). With norm >= max(|q|, |s x|) and error >= |s x - q|,
 * Cauchy-Schwarz gives
 *     s_i s_j |x_i . x_j|  <=  |q_i . q_j| + norm_i error_j + error_i norm_j.
 * So with level = s sqrt(T), a pair above the threshold T satisfies `may_be_large`, and none is missed.
 */
#ifndef SQUIC_INT8_KERNELS_H
#define SQUIC_INT8_KERNELS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Without VNNI, sums are narrow: int16. */
#define NARROW_PEAK 45   /* 2 * (4 * PEAK) * (2 * PEAK) must not saturate an int16 */
#define NARROW_CHUNK 512 /* samples summed in int16; their norm must be at most 181 */
/* Tiles are up to 6 rows high and 64 wide, and read past the last row. */
#define padded_rows(count) (((count) + 63) / 64 * 64 + 5)

typedef struct {
    const int8_t *values; /* row-major; rows and samples padded with zeros */
    const float *level, *norm, *error;
    ptrdiff_t count, length; /* length is a multiple of 8 */
} Int8Rows;

typedef struct {
    int *first, *second;
    ptrdiff_t count, capacity; /* count passes capacity when the search gave up */
} Pairs;

static inline int may_be_large(int32_t product, const Int8Rows *a, ptrdiff_t i, const Int8Rows *b, ptrdiff_t j)
{
    return fabsf((float)product) + a->norm[i] * b->error[j] + a->error[i] * b->norm[j] >= a->level[i] * b->level[j];
}

#if defined(__x86_64__) && defined(__GNUC__) && !defined(SQUIC_PORTABLE)
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))
#define AVX512 __attribute__((target("avx2,avx512f,avx512bw")))
#define VNNI __attribute__((target("avx2,avx512f,avx512bw,avx512vnni")))
#define UNROLLED _Pragma("GCC unroll 8")
/* Keeps a sum in its register and its steps in order. GCC otherwise spills half of a tile. */
#ifndef PIN
#define PIN(sum) __asm__ volatile("" : "+v"(sum))
#endif

static int supports_avx2(void) { return __builtin_cpu_supports("avx2"); }
static int supports_avx512(void) { return __builtin_cpu_supports("avx512bw"); }
static int supports_vnni(void) { return supports_avx512() && __builtin_cpu_supports("avx512vnni"); }

static inline int32_t four_samples(const int8_t *at)
{
    int32_t word;
    memcpy(&word, at, 4);
    return word;
}

/* vpmaddubsw takes its first operand unsigned, so x hands its signs to y. */
AVX2 static inline __m256i products(__m256i x, const int8_t *y)
{
    __m256i signed_y = _mm256_sign_epi8(_mm256_loadu_si256((const __m256i *)y), x);
    return _mm256_madd_epi16(_mm256_maddubs_epi16(_mm256_abs_epi8(x), signed_y), _mm256_set1_epi16(1));
}

/* One pair alone. The last step reads into the rows that follow, which the padding provides, and masks them. */
AVX2 static inline int32_t int8_dot(const int8_t *x, const int8_t *y, ptrdiff_t n)
{
    const ptrdiff_t whole = n / 32 * 32;
    __m256i inside = _mm256_cmpgt_epi64(_mm256_set1_epi64x(n - whole), _mm256_set_epi64x(24, 16, 8, 0));
    __m256i sums = products(_mm256_and_si256(_mm256_loadu_si256((const __m256i *)(x + whole)), inside), y + whole);
    UNROLLED for (ptrdiff_t k = 0; k < whole; k += 32)
        sums = _mm256_add_epi32(sums, products(_mm256_loadu_si256((const __m256i *)(x + k)), y + k));
    sums = _mm256_hadd_epi32(sums, sums);
    sums = _mm256_hadd_epi32(sums, sums);
    return _mm256_extract_epi32(sums, 0) + _mm256_extract_epi32(sums, 4);
}

/* `may_be_large` for each of the given pairs. Their rows lie far apart, so they are fetched ahead. */
AVX2 static void confirm_pairs(const Int8Rows *a, const Int8Rows *b, const int *first, const int *second,
                               ptrdiff_t count, uint8_t *kept)
{
    enum { AHEAD = 8, FETCHED = 1024 };
    const ptrdiff_t length = a->length;
    for (ptrdiff_t k = 0; k < count; k++) {
        if (k + AHEAD < count && first[k + AHEAD] != first[k + AHEAD - 1])
            for (ptrdiff_t at = 0; at < length && at < FETCHED; at += 64)
                __builtin_prefetch(a->values + first[k + AHEAD] * length + at);
        int32_t product = int8_dot(a->values + first[k] * length, b->values + second[k] * length, length);
        kept[k] = may_be_large(product, a, first[k], b, second[k]);
    }
}

/* Lays out rows [first, first + width) as [group of 4 samples][row][4]. `even` and `odd` are added to the
 * samples of even and odd groups, for the operands that the instructions take as unsigned. */
static inline void pack_strip(const Int8Rows *b, ptrdiff_t first, int width, int even, int odd, uint8_t *strip)
{
    for (int j = 0; j < width; j++) {
        const int8_t *row = b->values + (first + j) * b->length;
        for (ptrdiff_t k = 0; k < b->length; k += 4) {
            uint32_t word = (uint32_t)four_samples(row + k), offset = 0x01010101u * (k & 4 ? odd : even);
            /* Four byte-wise sums in one word: no carry may cross a byte. */
            word = ((word & 0x7f7f7f7fu) + (offset & 0x7f7f7f7fu)) ^ ((word ^ offset) & 0x80808080u);
            memcpy(strip + k * width + 4 * j, &word, 4);
        }
    }
}

/* Records the pairs (i, j + t) for the set bits t of `mask`. */
static inline void record(uint64_t mask, const Int8Rows *a, ptrdiff_t i, const Int8Rows *b, ptrdiff_t j, int upper,
                          Pairs *found)
{
    for (; mask; mask &= mask - 1) {
        ptrdiff_t column = j + __builtin_ctzll(mask);
        if (i >= a->count || column >= b->count || (upper && column <= i))
            continue;
        if (found->count < found->capacity) {
            found->first[found->count] = (int)i;
            found->second[found->count] = (int)column;
        }
        found->count++;
    }
}

typedef __m256i Vector_avx2;
typedef __m512i Vector_avx512;

/* `may_be_large` for row i and a register of columns from j on, as a mask. */
AVX2 static inline unsigned compare_avx2(__m256i product, const Int8Rows *a, ptrdiff_t i, const Int8Rows *b,
                                         ptrdiff_t j)
{
    __m256 bound = _mm256_cvtepi32_ps(_mm256_abs_epi32(product));
    bound += a->norm[i] * _mm256_loadu_ps(b->error + j) + a->error[i] * _mm256_loadu_ps(b->norm + j);
    return _mm256_movemask_ps(_mm256_cmp_ps(bound, a->level[i] * _mm256_loadu_ps(b->level + j), _CMP_GE_OQ));
}

AVX512 static inline unsigned compare_avx512(__m512i product, const Int8Rows *a, ptrdiff_t i, const Int8Rows *b,
                                             ptrdiff_t j)
{
    __m512 bound = _mm512_cvtepi32_ps(_mm512_abs_epi32(product));
    bound += a->norm[i] * _mm512_loadu_ps(b->error + j) + a->error[i] * _mm512_loadu_ps(b->norm + j);
    return _mm512_cmp_ps_mask(bound, a->level[i] * _mm512_loadu_ps(b->level + j), _CMP_GE_OQ);
}

static inline ptrdiff_t chunk_length(ptrdiff_t length, ptrdiff_t chunk)
{
    return length - chunk * NARROW_CHUNK < NARROW_CHUNK ? length - chunk * NARROW_CHUNK : NARROW_CHUNK;
}

/* The terms of Winograd's identity that belong to one chunk of row i. See _winograd.h. */
AVX2 static inline int32_t own_terms(const Int8Rows *rows, ptrdiff_t i, ptrdiff_t chunk, int offset_group)
{
    const int8_t *row = rows->values + i * rows->length + chunk * NARROW_CHUNK;
    const ptrdiff_t length = chunk_length(rows->length, chunk);
    int32_t sum = 0;
    for (ptrdiff_t k = 0; k < length; k += 8)
        for (int t = 0; t < 4; t++)
            sum += (row[k + 4 * offset_group + t] + 2 * NARROW_PEAK) * row[k + 4 - 4 * offset_group + t];
    return sum;
}

/* Every search takes scratch space: `strip` of 64 * length bytes, aligned to 64, and `terms` of
 * (padded rows of a + 64) * chunks. With `upper`, it skips pairs on and below the diagonal. */
#define KERNEL(name) name##_avx2
#define TARGET AVX2
#define BITS 256
#define HEIGHT 2
#define SIMD(name) _mm256_##name
#include "_covariance/tiles/winograd.h"

#define KERNEL(name) name##_avx512
#define TARGET AVX512
#define BITS 512
#define HEIGHT 4
#define SIMD(name) _mm512_##name
#include "_covariance/tiles/winograd.h"

enum { VNNI_HEIGHT = 6, VNNI_VECTORS = 4, VNNI_WIDTH = 16 * VNNI_VECTORS };

/* vpdpbusd takes one operand unsigned, so b is packed with 128 added, and each sum starts from
 * -128 times the sum of a's row. */
VNNI static void search_vnni(const Int8Rows *a, const Int8Rows *b, int upper, uint8_t *strip, int32_t *terms,
                             Pairs *found)
{
    const ptrdiff_t length = a->length, height = (a->count + VNNI_HEIGHT - 1) / VNNI_HEIGHT * VNNI_HEIGHT;
    for (ptrdiff_t i = 0; i < height; i++) {
        uint32_t sum = 0;
        for (ptrdiff_t k = 0; k < length; k++)
            sum += (uint32_t)a->values[i * length + k];
        terms[i] = (int32_t)(0u - 128u * sum);
    }
    for (ptrdiff_t j = 0; j < b->count && found->count <= found->capacity; j += VNNI_WIDTH) {
        pack_strip(b, j, VNNI_WIDTH, 128, 128, strip);
        for (ptrdiff_t i = 0; i < a->count && !(upper && i >= j + VNNI_WIDTH); i += VNNI_HEIGHT) {
            const int8_t *rows = a->values + i * length;
            __m512i sum[VNNI_HEIGHT][VNNI_VECTORS];
            UNROLLED for (int r = 0; r < VNNI_HEIGHT; r++)
                UNROLLED for (int v = 0; v < VNNI_VECTORS; v++)
                    sum[r][v] = _mm512_set1_epi32(terms[i + r]);
            for (ptrdiff_t k = 0; k < length; k += 4) {
                const __m512i *packed = (const __m512i *)(strip + k * VNNI_WIDTH);
                UNROLLED for (int r = 0; r < VNNI_HEIGHT; r++) {
                    __m512i x = _mm512_set1_epi32(four_samples(rows + r * length + k));
                    UNROLLED for (int v = 0; v < VNNI_VECTORS; v++) {
                        sum[r][v] = _mm512_dpbusd_epi32(sum[r][v], packed[v], x);
                        PIN(sum[r][v]);
                    }
                }
            }
            UNROLLED for (int r = 0; r < VNNI_HEIGHT; r++)
                UNROLLED for (int v = 0; v < VNNI_VECTORS; v++)
                    record(compare_avx512(sum[r][v], a, i + r, b, j + 16 * v), a, i + r, b, j + 16 * v, upper, found);
        }
    }
}

#else
static int supports_avx2(void) { return 0; }
static int supports_avx512(void) { return 0; }
static int supports_vnni(void) { return 0; }
#define confirm_pairs(a, b, first, second, count, kept) abort()
#define search_avx2(a, b, upper, strip, terms, found) abort()
#define search_avx512(a, b, upper, strip, terms, found) abort()
#define search_vnni(a, b, upper, strip, terms, found) abort()
#endif

#endif
