"""The patent's ways to code a block's prediction errors: 15 levels, DPCM, or a transform."""

from libc.stdint cimport int16_t

from codec_ext.cells.plane cimport clamp
from codec_ext.cells.quantiser cimport (
    SPAN,
    Quantiser,
    expand,
    quantise,
    rounded,
    set_quantiser,
    width_for,
)
from codec_ext.classic.transform cimport Transform, transform_to_errors, transform_to_levels

cdef enum:  # places in RESIDUALS
    LEVELS
    DPCM
    HADAMARD
    COSINE

cdef enum:
    TOP_LEVEL = 7  # 15 levels in all
    REACH = 100  # of the outermost
    DEAD_EIGHTHS = 6
    SPECKS = 16  # one first level in so many samples is noise, not worth a block's bits


cdef struct Residual:
    int method
    int width, height  # of the coded samples
    int count  # of levels
    int width_quarters
    Quantiser quantiser  # suppression, quantiser and expansion in one
    Transform transform


cdef inline void set_residual_width(
    Residual* residual, int component, int width_quarters
) noexcept nogil:
    residual.width_quarters = width_quarters
    set_quantiser(
        &residual.quantiser, width_for(component, width_quarters), TOP_LEVEL, REACH, DEAD_EIGHTHS
    )


cdef inline bint errors_to_levels(
    Residual* residual, const int16_t* errors, int16_t* levels
) noexcept nogil:
    """Return whether the levels are worth sending."""
    cdef int n, x, y, previous, difference, line_start = 0, energy = 0
    if residual.method == LEVELS:
        for n in range(residual.count):
            levels[n] = quantise(&residual.quantiser, errors[n])
    elif residual.method == DPCM:
        for y in range(residual.height):
            previous = line_start
            for x in range(residual.width):
                n = y * residual.width + x
                difference = clamp(errors[n] - previous, -SPAN, SPAN)
                levels[n] = quantise(&residual.quantiser, difference)
                previous += rounded(&residual.quantiser, difference)
                if x == 0:
                    line_start = previous
    else:
        transform_to_levels(&residual.transform, residual.width_quarters, errors, levels)
    for n in range(residual.count):
        energy += levels[n] * levels[n]
    return energy > (residual.count // SPECKS if residual.method < HADAMARD else 0)


cdef inline void levels_to_errors(
    Residual* residual, const int16_t* levels, int16_t* errors
) noexcept nogil:
    cdef int n, x, y
    if residual.method >= HADAMARD:
        transform_to_errors(&residual.transform, residual.width_quarters, levels, errors)
        return
    for n in range(residual.count):
        errors[n] = expand(&residual.quantiser, levels[n])
    if residual.method == DPCM:  # from the sample before; a line's first, from the one above
        for y in range(residual.height):
            n = y * residual.width
            if y:
                errors[n] += errors[n - residual.width]
            for x in range(1, residual.width):
                errors[n + x] += errors[n + x - 1]
