"""The noise filters before coding and after decoding. Neither touches the memories."""

from libc.stdint cimport uint8_t

from codec_ext.cells.plane cimport Plane, clamp, magnitude, sample_at


cdef inline void suppress_noise(Plane source, Plane previous, int threshold) noexcept nogil:
    """Halve each frame difference up to `threshold`, and keep the result in both planes."""
    cdef Py_ssize_t n
    cdef int difference
    for n in range(source.height * source.down):
        difference = source.data[n] - previous.data[n]
        previous.data[n] += difference // 2 if magnitude(difference) <= threshold else difference
        source.data[n] = previous.data[n]


cdef inline void soften(uint8_t* after, Py_ssize_t pitch, int limit) noexcept nogil:
    """Spread a step before `after` that is small enough to be the quantiser's doing."""
    cdef int step = 3 * (after[0] - after[-pitch]) - (after[pitch] - after[-2 * pitch])
    cdef int change = step // 8 if magnitude(step) < 4 * limit else 0
    after[-pitch] = clamp(after[-pitch] + change, 0, 255)
    after[0] = clamp(after[0] - change, 0, 255)


cdef inline void soften_block_edges(Plane plane, int width, int height, int limit) noexcept nogil:
    cdef int x, y
    for y in range(plane.height):
        for x in range(1, plane.width // width):
            soften(sample_at(plane, x * width, y), 1, limit)
    for y in range(1, plane.height // height):
        for x in range(plane.width):
            soften(sample_at(plane, 0, y * height) + x, plane.down, limit)
