"""The first look at a picture: filter its noise, and measure what has changed."""

from libc.math cimport sqrtf
from libc.string cimport memset

from codec_ext.hybrid.layout cimport NOISE_FILTER, FRAME, TILE, View, sample_at
from codec_ext.kernels.table cimport kernels


cdef void survey_band(Survey *survey, int top) noexcept nogil:
    cdef const Canvas *canvas = survey.canvas
    cdef int bottom = min(top + TILE, canvas.height), x, y
    for y in range(top, bottom, 16):
        for x in range(0, canvas.width, 16):
            survey_patch(survey, x, y)


cdef inline View fresh_patch(
    const Survey *survey, int plane, int left, int top, uint8_t *padded
) noexcept nogil:
    """Return one plane of a patch of the picture, whose border is repeated in `padded`."""
    cdef int shift = plane > 0, size = PATCH >> shift, x, y
    cdef int width = survey.width >> shift, height = survey.height >> shift
    cdef const uint8_t *samples = survey.picture + (3 + plane) * shift * width * height
    left, top = left >> shift, top >> shift
    if left + size <= width and top + size <= height:
        return View(samples + top * width + left, width)
    for y in range(size):
        for x in range(size):
            padded[y * size + x] = samples[min(top + y, height - 1) * width + min(left + x, width - 1)]
    return View(padded, size)


cdef inline void survey_patch(Survey *survey, int x, int y) noexcept nogil:
    cdef uint8_t[PATCH * PATCH] padded
    cdef const Canvas *canvas = survey.canvas
    cdef Patch *patch = patch_at(survey, x, y)
    cdef int plane, shift, stride
    cdef uint8_t *held
    cdef View fresh
    for plane in range(3):
        shift, stride = plane > 0, canvas.stride[plane]
        fresh = fresh_patch(survey, plane, x, y, padded)
        held = sample_at(canvas, &survey.source, plane, x >> shift, y >> shift)
        if plane == 0:
            patch.difference = kernels.sse(fresh.data, fresh.stride, held, stride, PATCH)
            patch.difference /= PATCH * PATCH
            patch.change = max(patch.difference - 1 * survey.noise, 0)
        if patch.difference < 2.5 * survey.noise and survey.pull[1]:
            kernels.denoise(held, stride, fresh.data, fresh.stride, PATCH >> shift, survey.pull)
        else:
            kernels.copy(held, stride, fresh.data, fresh.stride, PATCH >> shift)
    patch.settled = patch.next_settled
    patch.error = patch_error(survey, &canvas.memory[FRAME], x, y)


cdef float patch_error(const Survey *survey, const Planes *planes, int x, int y) noexcept nogil:
    cdef int plane, shift, stride, at
    cdef float total = 0
    for plane in range(3):
        shift, stride = plane > 0, survey.canvas.stride[plane]
        at = (y >> shift) * stride + (x >> shift)
        total += (2.64 if plane else 1) * kernels.sse(
            survey.source.data[plane] + at, stride, planes.data[plane] + at, stride, PATCH >> shift
        )
    return total


cdef void follow_noise(Survey *survey) noexcept nogil:
    """Track the difference that the quietest patches stay under, and set the filter by it."""
    cdef int[64] counts
    cdef const Patch *patch
    cdef int index, quiet = 0
    survey.frames = min(survey.frames + 1, 3)
    if survey.frames == 1 or not survey.canvas.tools & NOISE_FILTER:
        return
    memset(counts, 0, sizeof(counts))
    for patch in survey.patches[:survey.count]:
        counts[<int>min(8 * sqrtf(patch.difference), 63)] += 1
    for index in range(64):
        quiet += counts[index]
        if quiet > 0.15 * survey.count:
            break
    cdef float seen = (index + 0.5) * (index + 0.5) / 64
    if survey.frames == 2:
        survey.noise = seen
    else:
        survey.noise = min(survey.noise + 0.25 * (seen - survey.noise), 1.03 * survey.noise + 0.02)
    cdef float reach = min(5 * sqrtf(survey.noise), 15)
    for index in range(16):
        survey.pull[index] = <int>(index * 0.75 * max(1 - index * index / (reach * reach), 0) + 0.5)
