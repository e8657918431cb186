"""A scalar quantiser for differences of samples, linear or with levels that spread outwards."""

from libc.stdint cimport int16_t

from codec_ext.cells.plane cimport clamp

cdef enum:
    SPAN = 255  # the largest difference, and the largest level


cdef struct Quantiser:
    int top  # levels run from -top to top
    int dead_zone  # the largest difference that gives level 0
    int16_t levels[2 * SPAN + 1]  # by difference
    int16_t values[2 * SPAN + 1]  # by level
    int16_t rounded[2 * SPAN + 1]  # by difference, the value of its level


cdef inline int width_for(int component, int width_quarters) noexcept nogil:
    """Chroma spans few grey levels, so it gets half the width: coarse levels would tint it."""
    return max(width_quarters // 2, 4) if component else width_quarters


cdef inline void set_quantiser(
    Quantiser* quantiser, int width_quarters, int top, int reach, int dead_eighths
) noexcept nogil:
    """Space the levels `width_quarters` / 4 apart at zero, and so that `top` stands for `reach`.

    A cubic term makes up what linear spacing lacks. Differences under `dead_eighths` / 8 of the
    width count as zero, and all others take the nearest level.
    """
    cdef int level, value, difference
    cdef int lack = max(4 * reach - top * width_quarters, 0)
    cdef int16_t* values = quantiser.values + SPAN
    quantiser.top = top
    for level in range(top + 1):
        value = level * width_quarters + lack * (level * level - 1) * level // (top**3 - top)
        values[level] = min((value + 2) >> 2, 2 * SPAN)
        values[-level] = -values[level]
    level = 0
    for difference in range(SPAN + 1):
        if 32 * difference >= dead_eighths * width_quarters:
            while level < top and 2 * difference > values[level] + values[level + 1]:
                level += 1
        if level == 0:
            quantiser.dead_zone = difference
        quantiser.levels[SPAN + difference] = level
        quantiser.levels[SPAN - difference] = -level
        quantiser.rounded[SPAN + difference] = values[level]
        quantiser.rounded[SPAN - difference] = -values[level]


cdef inline int quantise(const Quantiser* quantiser, int difference) noexcept nogil:
    """`difference` is from -SPAN to SPAN."""
    return quantiser.levels[SPAN + difference]


cdef inline int rounded(const Quantiser* quantiser, int difference) noexcept nogil:
    """Return `expand(quantise(difference))` in one look-up."""
    return quantiser.rounded[SPAN + difference]


cdef inline int expand(const Quantiser* quantiser, int level) noexcept nogil:
    """Any level is safe: the line may bring ones that no encoder makes."""
    return quantiser.values[SPAN + clamp(level, -quantiser.top, quantiser.top)]
