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

#define CHUNK 512 /* samples whose part of a strip stays in the first cache */
/* Without VNNI, sums are narrow: int16. The norm of a chunk must then be at most 181. */
#define NARROW_PEAK 45 /* 2 * (4 * PEAK) * (2 * PEAK) must not saturate an int16 */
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
/* Keeps a value in its register, and its steps in order. GCC otherwise spills half of a tile. */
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

/* Up to 32 samples, and zeros after them. It reads into the rows that follow, which the padding provides. */
AVX2 static inline __m256i first_samples(const int8_t *x, ptrdiff_t count)
{
    __m256i inside = _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_set_epi64x(24, 16, 8, 0));
    return _mm256_and_si256(_mm256_loadu_si256((const __m256i *)x), inside);
}

AVX2 static inline int32_t sum_of_lanes(__m256i sums)
{
    sums = _mm256_hadd_epi32(sums, sums);
    sums = _mm256_hadd_epi32(sums, sums);
    return _mm256_extract_epi32(sums, 0) + _mm256_extract_epi32(sums, 4);
}

/* One pair alone. */
AVX2 static inline int32_t int8_dot(const int8_t *x, const int8_t *y, ptrdiff_t n)
{
    const ptrdiff_t whole = n / 32 * 32;
    __m256i sums = products(first_samples(x + whole, n - whole), y + whole);
    UNROLLED for (ptrdiff_t k = 0; k < whole; k += 32)
        sums = _mm256_add_epi32(sums, products(_mm256_loadu_si256((const __m256i *)(x + k)), y + k));
    return sum_of_lanes(sums);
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

/* Lays out one chunk of `width` rows as [group of 4 samples][row][4], by transposing 8 rows of 8 groups at a time.
 * `even` and `odd` are added to the samples of even and odd groups, for operands that are taken as unsigned. */
AVX2 static inline void pack_strip(const int8_t *rows, ptrdiff_t stride, ptrdiff_t length, int width, int even, int odd,
                                   uint8_t *strip)
{
    const __m256i offsets = _mm256_unpacklo_epi32(_mm256_set1_epi8((char)even), _mm256_set1_epi8((char)odd));
    for (int j = 0; j < width; j += 8)
        for (ptrdiff_t k = 0; k < length; k += 32) {
            __m256i x[8], y[8];
            UNROLLED for (int t = 0; t < 8; t++)
                x[t] = _mm256_add_epi8(_mm256_loadu_si256((const __m256i *)(rows + (j + t) * stride + k)), offsets);
            UNROLLED for (int t = 0; t < 8; t += 2)
                y[t] = _mm256_unpacklo_epi32(x[t], x[t + 1]), y[t + 1] = _mm256_unpackhi_epi32(x[t], x[t + 1]);
            UNROLLED for (int t = 0; t < 8; t += 2) {
                const int from = t / 4 * 4 + t / 2 % 2;
                x[t] = _mm256_unpacklo_epi64(y[from], y[from + 2]), x[t + 1] = _mm256_unpackhi_epi64(y[from], y[from + 2]);
            }
            UNROLLED for (int t = 0; t < 4; t++) {
                *(__m256i *)(strip + (k + 4 * t) * width + 4 * j) = _mm256_permute2x128_si256(x[t], x[t + 4], 0x20);
                *(__m256i *)(strip + (k + 4 * t + 16) * width + 4 * j) = _mm256_permute2x128_si256(x[t], x[t + 4], 0x31);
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
typedef __m512i Vector_avx512, Vector_vnni;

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

#define compare_vnni compare_avx512

static inline ptrdiff_t chunk_length(ptrdiff_t length, ptrdiff_t start)
{
    return length - start < CHUNK ? length - start : CHUNK;
}

/* Every search takes scratch space for each padded row of a: 64 `totals`, aligned to 64 bytes, and one of
 * `row_starts` for each chunk. With `upper`, it skips pairs on and below the diagonal. */
#define KERNEL(name) name##_avx2
#define TARGET AVX2
#define BITS 256
#define HEIGHT 2
#define OP(name) _mm256_##name
#define WIDE_SUMS 0
#include "_covariance/tiles/int8_search.h"

#define KERNEL(name) name##_avx512
#define TARGET AVX512
#define BITS 512
#define HEIGHT 4
#define OP(name) _mm512_##name
#define WIDE_SUMS 0
#include "_covariance/tiles/int8_search.h"

#define KERNEL(name) name##_vnni
#define TARGET VNNI
#define BITS 512
#define HEIGHT 6
#define OP(name) _mm512_##name
#define WIDE_SUMS 1
#include "_covariance/tiles/int8_search.h"

#else
static int supports_avx2(void) { return 0; }
static int supports_avx512(void) { return 0; }
static int supports_vnni(void) { return 0; }
#define confirm_pairs(a, b, first, second, count, kept) abort()
#define search_avx2(a, b, upper, totals, row_starts, found) abort()
#define search_avx512(a, b, upper, totals, row_starts, found) abort()
#define search_vnni(a, b, upper, totals, row_starts, found) abort()
#endif

#endif
