"""Views of 8-bit samples: rectangles, the lattices of the thinned modes, and interpolation."""

from libc.stdint cimport uint8_t
from libc.string cimport memcpy


cdef extern from *:
    bint unlikely(bint) nogil  # Cython's own hint to the compiler

cdef enum:  # codec_ext.coder.Mode
    NORMAL
    SUBSAMPLE
    FIELD_DROP

cdef enum:
    GREY = 127  # codec_ext.picture.GREY


cdef struct Plane:
    uint8_t* data
    int width
    int height
    Py_ssize_t across  # bytes from one sample to the next
    Py_ssize_t down  # bytes from one line to the next


cdef struct Borders:  # which neighbours may be read; above-left and below-right with theirs
    bint left
    bint right
    bint above
    bint below


cdef inline int clamp(int value, int low, int high) noexcept nogil:
    return min(max(value, low), high)


cdef inline int saturate(int value) noexcept nogil:
    """Clamp to a sample's range with a branch, which keeps a feedback loop's path short."""
    if unlikely(<unsigned int>value > 255):
        return 255 if value > 0 else 0
    return value


cdef inline int magnitude(int value) noexcept nogil:
    return max(value, -value)


cdef inline uint8_t* sample_at(Plane plane, int x, int y) noexcept nogil:
    return plane.data + y * plane.down + x * plane.across


cdef inline Plane rectangle(Plane plane, int x, int y, int width, int height) noexcept nogil:
    return Plane(sample_at(plane, x, y), width, height, plane.across, plane.down)


cdef inline Plane lattice(Plane plane, int mode) noexcept nogil:
    """Return the samples that `mode` codes: those of even columns, and then of even lines."""
    if mode >= SUBSAMPLE:
        plane.width = (plane.width + 1) // 2
        plane.across *= 2
    if mode >= FIELD_DROP:
        plane.height = (plane.height + 1) // 2
        plane.down *= 2
    return plane


cdef inline void copy_samples(Plane target, Plane source) noexcept nogil:
    """Neither plane may be a lattice."""
    cdef int y
    for y in range(target.height):
        memcpy(sample_at(target, 0, y), sample_at(source, 0, y), target.width)


cdef inline void fill_lattice(Plane plane, int mode, Borders borders) noexcept nogil:
    """Give the samples that `mode` leaves out the mean of the nearest coded ones."""
    cdef int x, y, right
    cdef uint8_t* line
    cdef uint8_t* upper
    cdef uint8_t* lower
    if mode == NORMAL:
        return
    for y in range(plane.height):
        upper = lower = line = sample_at(plane, 0, y)
        if mode == FIELD_DROP and y & 1:
            upper = line - plane.down
            lower = line + plane.down if y + 1 < plane.height or borders.below else upper
            for x in range(0, plane.width, 2):
                line[x] = (upper[x] + lower[x] + 1) >> 1
        for x in range(1, plane.width, 2):
            right = x + 1 if x + 1 < plane.width or borders.right else x - 1
            line[x] = (upper[x - 1] + upper[right] + lower[x - 1] + lower[right] + 2) >> 2
