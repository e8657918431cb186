"""Screen content: telling it from a camera's, and a hash index that finds its repeats.

The hash is of a pattern's light and dark parts, so it survives a source that was compressed before.
"""

from libc.stdint cimport int16_t, uint16_t
from libc.string cimport memcpy

from codec_ext.hybrid.common.layout cimport CELL, PATCH, Canvas, view_at
from codec_ext.hybrid.encoder.analysis cimport patch_at

cdef enum:
    HARD_EDGE = 48  # grey levels from one sample to the next
    FLAT_SAMPLES = 90  # of a patch, that equal their neighbours, where the edges are drawn ones
    MOST_LOOKS = 600
    LEAST_CONTRAST = 4 * 16  # in sums of 2x2 samples
    NEW_PATTERN = 6  # the mean squared change at which a patch is indexed again


cdef bint looks_like_screen(const Analysis *analysis) noexcept nogil:
    """Do most hard edges stand on a ground that is exactly flat?"""
    cdef int across = analysis.canvas.width // PATCH, stride = analysis.count // MOST_LOOKS | 1
    cdef int edged = 0, drawn = 0, look, flat, edges
    for look in range(analysis.count // stride):
        flat, edges = count_flat_and_edges(view_at(
            analysis.canvas, &analysis.source, 0, look * stride % across * PATCH,
            look * stride // across * PATCH,
        ))
        edged += edges > 0
        drawn += edges > 0 and flat >= FLAT_SAMPLES
    return 5 * drawn > 2 * edged


cdef inline (int, int) count_flat_and_edges(View patch) noexcept nogil:
    cdef uint8_t[PATCH * PATCH] here, beside  # in one line each, so that the loop vectorises
    cdef uint8_t flat = 0, edges = 0, below
    cdef Py_ssize_t at
    for at in range(PATCH):
        memcpy(here + at * PATCH, patch.data + at * patch.stride, PATCH)
        memcpy(beside + at * PATCH, patch.data + at * patch.stride + 1, PATCH)
    for at in range(PATCH * (PATCH - 1)):
        below = here[at + PATCH]
        flat += (here[at] == beside[at]) & (here[at] == below)
        edges += <uint8_t>(max(here[at], below) - min(here[at], below)) >= <uint8_t>HARD_EDGE
    return flat, edges


cdef inline void hash_row(int *buckets, View view, int count) noexcept nogil:
    """Hash up to 16 patterns side by side. One that is nearly flat gets -1."""
    cdef int16_t[4][PATCH + 6] sums
    cdef int16_t[PATCH] total, low, high
    cdef uint16_t[PATCH] bits
    cdef const uint8_t *row
    cdef int x, y, part
    for y in range(4):
        row = view.data + 2 * y * view.stride
        for x in range(count + 6):
            sums[y][x] = row[x] + row[x + 1] + row[x + view.stride] + row[x + view.stride + 1]
    for x in range(count):
        total[x], low[x], high[x], bits[x] = 0, 1020, 0, 0
    for part in range(16):
        for x in range(count):
            total[x] += sums[part >> 2][x + 2 * (part & 3)]
            low[x] = min(low[x], sums[part >> 2][x + 2 * (part & 3)])
            high[x] = max(high[x], sums[part >> 2][x + 2 * (part & 3)])
    for part in range(16):
        for x in range(count):
            bits[x] = 2 * bits[x] + (sums[part >> 2][x + 2 * (part & 3)] > total[x] >> 4)
    for x in range(count):
        buckets[x] = (bits[x] + 12345 * (total[x] >> 7)) % BUCKETS  # and its brightness, roughly
        if high[x] - low[x] < LEAST_CONTRAST:
            buckets[x] = -1


cdef int bucket_of(View view) noexcept nogil:
    cdef int bucket
    hash_row(&bucket, view, 1)
    return bucket


cdef void index_patterns(
    PatternIndex *index, const Analysis *analysis, bint everywhere
) noexcept nogil:
    """Enter what has changed. It goes from the bottom up, so that the first to be coded stay."""
    cdef const Canvas *canvas = analysis.canvas
    cdef int[PATCH] buckets
    cdef int left, x, y, bucket
    for y in range(canvas.height - CELL, -1, -1):
        for left in range(canvas.width - PATCH, -1, -16):
            if not everywhere and patch_at(analysis, left, y + CELL // 2).change < NEW_PATTERN:
                continue
            hash_row(buckets, view_at(canvas, &analysis.source, 0, left, y), PATCH)
            for x in range(PATCH - 1, -1, -1):
                bucket = buckets[x]
                if bucket >= 0 and (x == 0 or bucket != buckets[x - 1]):
                    index.places[bucket][index.entered[bucket] % BUCKET_SLOTS] = y << 16 | left + x
                    index.entered[bucket] += 1
