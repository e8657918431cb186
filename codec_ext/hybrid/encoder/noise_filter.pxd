"""Measuring the camera's noise, to set the recursive filter that runs before the coder.

Where the camera is fixed, many patches differ from the last picture by the noise alone, and so
by nearly the same amount. Without such a cluster the filter stays off, since it would smear.
"""

from libc.math cimport sqrtf
from libc.stdint cimport uint8_t
from libc.string cimport memset

ctypedef struct Noise:
    float level  # the mean squared difference that noise alone causes
    uint8_t pull[16]  # for kernels.denoise


cdef inline bint is_mere_noise(const Noise *noise, float difference) noexcept nogil:
    return noise.pull[1] and difference < 2.5 * noise.level


cdef inline float quiet_level(const float *differences, int count) noexcept nogil:
    """Return the difference of the quiet patches, or 0 if they are no cluster."""
    cdef int[64] bins  # by root mean square, in eighths
    cdef int index, quiet = 0, seen = 0
    memset(bins, 0, sizeof(bins))
    for index in range(count):
        bins[<int>min(8 * sqrtf(differences[index]), 63)] += 1
    for index in range(64):
        seen += bins[index]
        quiet = index if 7 * (seen - bins[index]) <= count else quiet
        if 5 * seen >= 2 * count:
            break
    return (quiet + 0.5) ** 2 / 64 if 3 * index <= 4 * quiet + 3 and quiet < 63 else 0


cdef inline void follow_noise(
    Noise *noise, const float *differences, int count, int frames_seen
) noexcept nogil:
    if frames_seen == 1:
        return  # there was no picture to differ from
    cdef float seen = quiet_level(differences, count)
    if frames_seen > 2:  # rise slowly: a sudden difference everywhere is light or movement
        seen = min(noise.level + (seen - noise.level) / 4, 1.05 * noise.level + 0.1)
    noise.level = seen
    # Take back most of a small difference, and nothing of one over five times the noise.
    cdef float reach_squared = min(25 * seen, 15 * 15) + 0.01
    cdef int size
    for size in range(16):
        noise.pull[size] = <int>(0.8 * size * max(1 - size * size / reach_squared, 0) + 0.5)
