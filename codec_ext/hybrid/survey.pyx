"""The first look at a picture: filter its noise, and measure what has changed."""

from libc.math cimport exp, sqrt
from libc.string cimport memcpy, memset

from codec_ext.hybrid.layout cimport FRAME, TILE, sample_at
from codec_ext.kernels.table cimport kernels


cdef void survey_band(void *subject, int row) noexcept nogil:
    cdef Survey *survey = <Survey *>subject
    cdef const Canvas *canvas = survey.canvas
    cdef int top = row * TILE, bottom = min(top + TILE, canvas.height), x, y
    take_in(survey, top, bottom)
    for y in range(top, bottom, 16):
        for x in range(0, canvas.width, 16):
            survey_patch(survey, x, y)


cdef void take_in(Survey *survey, int top, int bottom) noexcept nogil:
    cdef const uint8_t *given = survey.picture
    cdef uint8_t *line
    cdef int plane, shift, width, height, padding, y
    for plane in range(3):
        shift = plane > 0
        width, height = survey.width >> shift, survey.height >> shift
        padding = (survey.canvas.width >> shift) - width
        for y in range(top >> shift, bottom >> shift):
            line = sample_at(survey.canvas, &survey.fresh, plane, 0, y)
            memcpy(line, given + min(y, height - 1) * width, width)
            if padding:
                memset(line + width, line[width - 1], padding)
        given += width * height


cdef inline void survey_patch(Survey *survey, int x, int y) noexcept nogil:
    cdef const Canvas *canvas = survey.canvas
    cdef Patch *patch = patch_at(survey, x, y)
    cdef int plane, size, stride, at
    cdef uint8_t *source
    cdef float error
    patch.change = kernels.sse(
        sample_at(canvas, &survey.fresh, 0, x, y), canvas.stride[0],
        sample_at(canvas, &survey.source, 0, x, y), canvas.stride[0], PATCH,
    ) / <float>(PATCH * PATCH)
    patch.settled = patch.next_settled
    for plane in range(3):
        size, stride = PATCH >> (plane > 0), canvas.stride[plane]
        at = (y >> (plane > 0)) * stride + (x >> (plane > 0))
        source = survey.source.data[plane] + at
        if patch.change < 3 * survey.noise and survey.pull[1]:
            kernels.denoise(source, survey.fresh.data[plane] + at, stride, size, survey.pull)
        else:
            kernels.copy(source, stride, survey.fresh.data[plane] + at, stride, size)
    patch.error = patch_error(survey, &canvas.memory[FRAME], x, y)


cdef float patch_error(const Survey *survey, const Planes *planes, int x, int y) noexcept nogil:
    cdef int plane, shift, stride, at
    cdef float total = 0
    for plane in range(3):
        shift, stride = plane > 0, survey.canvas.stride[plane]
        at = (y >> shift) * stride + (x >> shift)
        total += (1.4 if plane else 1) * kernels.sse(
            survey.source.data[plane] + at, stride, planes.data[plane] + at, stride, PATCH >> shift
        )
    return total


cdef void follow_noise(Survey *survey) noexcept nogil:
    """Track the change that a quarter of the patches stay under, and set the filter by it."""
    cdef int count = survey.canvas.width // PATCH * (survey.canvas.height // PATCH), index
    cdef int quiet = 0
    for index in range(count):
        quiet += survey.patches[index].change < survey.noise
    survey.noise = min(max(survey.noise * exp(1.5 * (0.25 - <float>quiet / count)), 0.05), 100)
    cdef float reach = min(3 * sqrt(survey.noise), 15)
    for index in range(16):
        survey.pull[index] = <int>(index * 0.5 * max(1 - (index / reach) ** 2, 0) + 0.5)
