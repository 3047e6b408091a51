/* The kernels of the hashed screen. hash_kernels.h includes this once for each processor, after defining
 *     KERNEL(name)    the name with a suffix for that processor, which also finds its steps
 *     TARGET          the function attribute for the instruction set
 */
#define Lanes KERNEL(Lanes)
#define ADD KERNEL(add)
#define SUBTRACT KERNEL(subtract)

/* Three stages of the Hadamard transform, from `in` to every `stride`th of `out`. */
TARGET INLINED void KERNEL(butterflies)(const Lanes in[8], Lanes *out, int stride)
{
    Lanes a[8], b[8];
    for (int t = 0; t < 8; t += 2)
        a[t] = ADD(in[t], in[t + 1]), a[t + 1] = SUBTRACT(in[t], in[t + 1]);
    for (int t = 0; t < 8; t += 4)
        for (int u = t; u < t + 2; u++)
            b[u] = ADD(a[u], a[u + 2]), b[u + 2] = SUBTRACT(a[u], a[u + 2]);
    for (int t = 0; t < 4; t++)
        out[t * stride] = ADD(b[t], b[t + 4]), out[(t + 4) * stride] = SUBTRACT(b[t], b[t + 4]);
}

TARGET INLINED void KERNEL(butterflies_in_place)(Lanes *x, int stride)
{
    const Lanes in[8] = {x[0],          x[stride],     x[2 * stride], x[3 * stride],
                         x[4 * stride], x[5 * stride], x[6 * stride], x[7 * stride]};
    KERNEL(butterflies)(in, x, stride);
}

/* x = H diag(signs) rows. Its entries have a deviation of about 700, far inside an int16. */
TARGET static void KERNEL(transform)(const int8_t *__restrict rows, const int32_t *__restrict signs,
                                     Lanes *__restrict x)
{
    for (int block = 0; block < DIMENSION; block += 64) {
        for (int k = block; k < block + 64; k += 8) {
            Lanes in[8];
            for (int t = 0; t < 8; t++)
                in[t] = KERNEL(signed)(rows + (k + t) * GROUP, signs[k + t]);
            KERNEL(butterflies)(in, x + k, 1);
        }
        for (int k = block; k < block + 8; k++)
            KERNEL(butterflies_in_place)(x + k, 8);
    }
    for (int k = 0; k < 64; k++)
        KERNEL(butterflies_in_place)(x + k, 64);
}

/* Each row's nearest corner of the cross-polytope: twice the place of its largest coordinate, plus 1 if that is
 * negative. */
TARGET INLINED void KERNEL(nearest_corners)(const Lanes *x, int count, int16_t corners[GROUP])
{
    const Lanes zero = KERNEL(filled)(0), two = KERNEL(filled)(2);
    Lanes largest = zero, corner = zero, place = zero;
    for (int k = 0; k < count; k++, place = ADD(place, two)) {
        const Lanes size = KERNEL(size)(x[k]), own = SUBTRACT(place, KERNEL(exceeds)(zero, x[k]));
        corner = KERNEL(larger)(corner, KERNEL(both)(KERNEL(exceeds)(size, largest), own));
        largest = KERNEL(larger)(largest, size);
    }
    memcpy(corners, &corner, sizeof corner);
}

/* The sketches and tags of a group, and its keys in each table, which lie `stride` apart. A key joins two corners among
 * 2^bits coordinates each. Only their relative sign counts, so a row and its negative share a bucket.
 * `signs` has a row for the sketch, and one for each transform that the tables use up. */
TARGET static void KERNEL(encode)(const int8_t *rows, const int32_t *signs, int bits, int tables,
                                  uint64_t *sketches, uint16_t *tags, uint32_t *keys, ptrdiff_t stride)
{
    Lanes x[DIMENSION];
    KERNEL(transform)(rows, signs, x);
    for (int part = 0; part < DIMENSION / 16; part++) {
        Lanes negative = KERNEL(filled)(0);
        for (int k = 16 * part; k < 16 * part + 16; k++)
            negative = SUBTRACT(ADD(negative, negative), KERNEL(exceeds)(KERNEL(filled)(0), x[k]));
        for (int r = 0; r < GROUP; r++)
            memcpy((char *)(sketches + r * WORDS) + 2 * part, (const char *)&negative + 2 * r, 2);
    }
    for (int table = 0, used = DIMENSION; table < tables; table++) {
        int16_t corners[2][GROUP];
        for (int half = 0; half < 2; half++, used += 1 << bits) {
            if (used == DIMENSION)
                KERNEL(transform)(rows, signs += DIMENSION, x), used = 0;
            KERNEL(nearest_corners)(x + used, 1 << bits, corners[half]);
        }
        for (int r = 0; r < GROUP; r++) {
            const uint32_t first = corners[0][r], second = corners[1][r];
            keys[table * stride + r] = (second ^ (first & 1)) << (bits + 1) | first;
        }
        for (int r = 0; r < GROUP; r++)
            tags[r * MOST_TABLES + table] = (uint16_t)((keys[table * stride + r] >> 1) * 0x9e3779b1u >> 16);
    }
}

/* Records rows i and j of a bucket, if their whole sketches allow a large entry and no earlier table has them. */
TARGET INLINED void KERNEL(look_again)(const Table *table, const uint32_t *members, ptrdiff_t i, ptrdiff_t j,
                                       Collisions *found)
{
    int distance = 0;
    for (int w = 0; w < WORDS; w++)
        distance += count_bits(table->scratch[i * WORDS + w] ^ table->scratch[j * WORDS + w]);
    const int64_t first = members[i] >> 1, second = members[j] >> 1;
    const float ceiling = table->ceiling[distance];
    if (ceiling == 0)
        return;
    const int known = KERNEL(any_equal)(table->tags + first * MOST_TABLES, table->tags + second * MOST_TABLES, table->number);
    found->looked_up++;
    found->pairs[found->count < found->capacity ? found->count : found->capacity] = first << 32 | second;
    found->count += !known & (ceiling * table->reach[first] * table->reach[second] >= 1);
}

/* Compares row i of a bucket with those after it. The verdicts come as bits, which leaves few branches to guess. */
TARGET INLINED void KERNEL(scan)(const Table *table, const uint32_t *members, ptrdiff_t size, ptrdiff_t i,
                                 Collisions *found)
{
    for (ptrdiff_t first = (i + 1) / STRIDE * STRIDE; first < size; first += 64) {
        const int count = size - first < 64 ? (int)(size - first) : 64;
        uint64_t close = KERNEL(close_rows)(table, size, i, first, count);
        close &= ~(uint64_t)0 >> (64 - count) & ~(uint64_t)0 << (i >= first ? i + 1 - first : 0);
        for (; close; close &= close - 1)
            KERNEL(look_again)(table, members, i, first + lowest_bit(close), found);
    }
}

/* Records the pairs that share a bucket and have close sketches. */
TARGET static void KERNEL(search)(const Table *shared, Collisions *result)
{
    /* Copies, which no store to the pairs can change, stay in registers. */
    const Table copy = *shared, *table = &copy;
    Collisions collisions = *result, *found = &collisions;
    const ptrdiff_t total = table->ends[table->buckets - 1];
    ptrdiff_t start = 0, fetched = 0;
    for (ptrdiff_t bucket = 0; bucket < table->buckets && found->count <= found->capacity; bucket++) {
        const uint32_t *members = table->members + start;
        const ptrdiff_t size = table->ends[bucket] - start;
        start += size;
        for (ptrdiff_t i = 0; i < size; i++) {
            const uint64_t *sketch = table->sketches + (size_t)(members[i] >> 1) * WORDS;
            const uint64_t flip = -(uint64_t)(members[i] & 1);
            uint64_t words[WORDS];
            for (int w = 0; w < WORDS; w++)
                words[w] = sketch[w] ^ flip;
            memcpy(table->scratch + i * WORDS, words, sizeof words);
        }
        if (size > 1)
            KERNEL(lay_out)(table, size);
        fetched = fetched > start ? fetched : start;
        for (ptrdiff_t i = 0; i < size && found->count <= found->capacity; i++) {
            /* Sketches lie far apart. Those of the next buckets arrive while this one is searched. */
            for (int k = 0; k < 2 && fetched < total && fetched < start + FETCHED; k++) {
                const size_t row = table->members[fetched++] >> 1;
                fetch_ahead(table->sketches + row * WORDS);
                if (4 * found->looked_up > start)
                    fetch_ahead(table->tags + row * MOST_TABLES), fetch_ahead(table->reach + row);
            }
            if (i + 1 < size)
                KERNEL(scan)(table, members, size, i, found);
        }
    }
    *result = collisions;
}

#undef Lanes
#undef ADD
#undef SUBTRACT
#undef KERNEL
#undef TARGET
