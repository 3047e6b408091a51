/* Cross-polytope hashing, and the search for close sketches within buckets.
 *
 * This file has the types, and the few steps that depend on the processor. hash_steps.h builds the kernels
 * from them. All arithmetic is on integers, so every kernel gives the same answer.
 */
#ifndef SQUIC_HASH_KERNELS_H
#define SQUIC_HASH_KERNELS_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    DIMENSION = 512,        /* of a rotated row */
    GROUP = 16,             /* rows that are transformed side by side */
    WORDS = DIMENSION / 64, /* of a sketch, which holds the signs of one transform */
    MOST_TABLES = 32,       /* in one round, whose tables share a sketch */
    STRIDE = 4,             /* rows of a bucket that are compared at once */
    FETCHED = 256,          /* sketches that are fetched before their bucket's turn */
};

/* One table. A key is twice the bucket, plus 1 if the row belongs there with its sign changed. */
typedef struct {
    const uint32_t *members; /* by bucket: twice the row, plus that bit */
    const int32_t *ends;     /* of each bucket in `members` */
    ptrdiff_t buckets;
    const uint64_t *sketches;
    const uint16_t *tags; /* for each row, a digest of its bucket in each of MOST_TABLES */
    int number;           /* of this table in its round */
    const float *reach;   /* each row's deviation, over the root of the threshold */
    const float *ceiling; /* by the distance of two sketches: the most that the rows' correlation may be */
    int cut;              /* the largest distance of the sketches' first halves that earns a second look */
    uint64_t *scratch;    /* 2 * WORDS for each row of the largest bucket, and for STRIDE more */
} Table;

typedef struct {
    int64_t *pairs;            /* the smaller row times 2^32, plus the larger */
    ptrdiff_t count, capacity; /* `pairs` has one place more; count passes capacity when the search gave up */
    ptrdiff_t looked_up;       /* pairs whose tags were read */
} Collisions;

#ifdef __GNUC__
#define INLINED static inline __attribute__((always_inline))
#define fetch_ahead(address) __builtin_prefetch(address, 0, 2)
#define count_bits(word) __builtin_popcountll(word)
#define lowest_bit(word) __builtin_ctzll(word)
#else
#define INLINED static inline
#define fetch_ahead(address) ((void)0)
INLINED int count_bits(uint64_t word)
{
    word -= word >> 1 & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + (word >> 2 & 0x3333333333333333u);
    return (int)(((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0fu) * 0x0101010101010101u >> 56);
}
#define lowest_bit(word) count_bits(~(word) & ((word) - 1))
#endif

/* The portable steps. */

typedef struct {
    int16_t of[GROUP];
} Lanes_portable; /* one coordinate of each row of a group */

#define EACH_LANE(value)            \
    Lanes_portable out;             \
    for (int r = 0; r < GROUP; r++) \
        out.of[r] = (int16_t)(value); \
    return out
#define BINARY(name, value) \
    INLINED Lanes_portable name##_portable(Lanes_portable a, Lanes_portable b) { EACH_LANE(value); }

BINARY(add, a.of[r] + b.of[r])
BINARY(subtract, a.of[r] - b.of[r])
BINARY(larger, a.of[r] > b.of[r] ? a.of[r] : b.of[r])
BINARY(exceeds, -(a.of[r] > b.of[r]))
BINARY(both, a.of[r] & b.of[r])
INLINED Lanes_portable size_portable(Lanes_portable a) { EACH_LANE(a.of[r] < 0 ? -a.of[r] : a.of[r]); }
INLINED Lanes_portable filled_portable(int16_t value) { EACH_LANE(value); }
INLINED Lanes_portable signed_portable(const int8_t *values, int32_t sign) { EACH_LANE(values[r] * (int16_t)sign); }

INLINED int any_equal_portable(const uint16_t *x, const uint16_t *y, int count)
{
    int any = 0;
    for (int k = 0; k < count; k++)
        any |= x[k] == y[k];
    return any;
}

INLINED void lay_out_portable(const Table *table, ptrdiff_t size) {}

/* A bit for each of `count` rows of a bucket, from `first` on: whether its half sketch is within the cut of row i's.
 * `first` is a multiple of STRIDE, `count` is at most 64, and the bits past it mean nothing. */
INLINED uint64_t close_rows_portable(const Table *table, ptrdiff_t size, ptrdiff_t i, ptrdiff_t first, int count)
{
    uint64_t close = 0;
    for (int j = 0; j < count; j++) {
        int distance = 0;
        for (int w = 0; w < WORDS / 2; w++)
            distance += count_bits(table->scratch[i * WORDS + w] ^ table->scratch[(first + j) * WORDS + w]);
        close |= (uint64_t)(distance <= table->cut) << j;
    }
    return close;
}

#define KERNEL(name) name##_portable
#define TARGET
#include "_covariance/hashing/hash_steps.h"

#if defined(__x86_64__) && defined(__GNUC__) && !defined(SQUIC_PORTABLE)
#include <immintrin.h>

#define TARGET __attribute__((target("avx2,popcnt")))

typedef __m256i Lanes_avx2;
#define add_avx2 _mm256_add_epi16
#define subtract_avx2 _mm256_sub_epi16
#define larger_avx2 _mm256_max_epi16
#define exceeds_avx2 _mm256_cmpgt_epi16
#define both_avx2 _mm256_and_si256
#define size_avx2 _mm256_abs_epi16
#define filled_avx2 _mm256_set1_epi16

TARGET INLINED __m256i signed_avx2(const int8_t *values, int32_t sign)
{
    return _mm256_sign_epi16(_mm256_cvtepi8_epi16(_mm_loadu_si128((const __m128i *)values)), _mm256_set1_epi32(sign));
}

/* The planes follow the bucket's sketches in the scratch space. For each STRIDE rows they hold WORDS registers:
 * the low and the high nibbles of each word of the first half, ready to be counted by a look-up. */
INLINED uint64_t *planes_of(const Table *table, ptrdiff_t size) { return table->scratch + size * WORDS; }

TARGET INLINED void lay_out_avx2(const Table *table, ptrdiff_t size)
{
    const __m256i low = _mm256_set1_epi8(15);
    for (ptrdiff_t j = 0; j < size; j += STRIDE) { /* what the last step reads past the bucket is masked later */
        const __m256i *rows = (const __m256i *)(table->scratch + j * WORDS);
        __m256i *planes = (__m256i *)(planes_of(table, size) + j * WORDS);
        __m256i even[2] = {_mm256_unpacklo_epi64(rows[0], rows[2]), _mm256_unpacklo_epi64(rows[4], rows[6])};
        __m256i odd[2] = {_mm256_unpackhi_epi64(rows[0], rows[2]), _mm256_unpackhi_epi64(rows[4], rows[6])};
        __m256i words[4] = {
            _mm256_permute2x128_si256(even[0], even[1], 0x20), _mm256_permute2x128_si256(odd[0], odd[1], 0x20),
            _mm256_permute2x128_si256(even[0], even[1], 0x31), _mm256_permute2x128_si256(odd[0], odd[1], 0x31)};
        for (int w = 0; w < 4; w++) {
            planes[2 * w] = _mm256_and_si256(words[w], low);
            planes[2 * w + 1] = _mm256_and_si256(_mm256_srli_epi16(words[w], 4), low);
        }
    }
}

TARGET INLINED uint64_t close_rows_avx2(const Table *table, ptrdiff_t size, size_t i, ptrdiff_t first, unsigned count)
{
    const __m256i bits_of = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i beyond = _mm256_set1_epi64x(table->cut + 1);
    const uint64_t *planes = planes_of(table, size);
    __m256i own[WORDS];
    for (int w = 0; w < WORDS; w++)
        own[w] = _mm256_set1_epi64x(planes[i / STRIDE * STRIDE * WORDS + w * STRIDE + i % STRIDE]);
    uint64_t close = 0;
    for (ptrdiff_t j = (count - 1) / STRIDE * STRIDE; j >= 0; j -= STRIDE) {
        const __m256i *others = (const __m256i *)(planes + (first + j) * WORDS);
        __m256i bits = _mm256_shuffle_epi8(bits_of, _mm256_xor_si256(own[0], others[0]));
        for (int w = 1; w < WORDS; w++)
            bits = _mm256_add_epi8(bits, _mm256_shuffle_epi8(bits_of, _mm256_xor_si256(own[w], others[w])));
        __m256i excess = _mm256_sub_epi64(_mm256_sad_epu8(bits, _mm256_setzero_si256()), beyond);
        close = close << STRIDE | _mm256_movemask_pd(_mm256_castsi256_pd(excess));
    }
    return close;
}

TARGET INLINED int any_equal_avx2(const uint16_t *x, const uint16_t *y, int count)
{
    uint64_t equal = 0;
    for (int half = 0; half < 2; half++) {
        __m256i same = _mm256_cmpeq_epi16(((const __m256i *)x)[half], ((const __m256i *)y)[half]);
        equal |= (uint64_t)(uint32_t)_mm256_movemask_epi8(same) << 32 * half;
    }
    return (equal & (((uint64_t)1 << 2 * count) - 1)) != 0;
}

#define KERNEL(name) name##_avx2
#include "_covariance/hashing/hash_steps.h"

#else
#define encode_avx2 encode_portable
#define search_avx2 search_portable
#endif

#endif
