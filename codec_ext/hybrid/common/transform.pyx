"""Between residual and coefficients. Coefficients are orthonormal, in quarter grey levels."""

from libc.math cimport M_PI, cos, lround, pow, sin, sqrt
from libc.stdint cimport uint64_t

from codec_ext.hybrid.common.layout cimport (
    BASES, COSINE, IDENTITY, MAX_QP, MIRRORED_SINE, SB_SIZE,
)
from codec_ext.hybrid.common.subsample cimport fill_columns, fill_rows, thin_columns, thin_rows
from codec_ext.kernels.table cimport kernels

cdef enum:
    BASIS_BITS = 12

cdef int16_t[BASES][7][32 * 64] BY_FREQUENCY  # [basis][log2][frequency, sample]
cdef int16_t[BASES][7][64 * 32] BY_SAMPLE  # its transpose


cdef double wave(int basis, int count, int frequency, int sample) noexcept:
    """The DCT-II, and the DST-VII for a residual that grows towards one end."""
    if basis == IDENTITY:
        return frequency == sample
    if basis == COSINE:
        return sqrt((2.0 if frequency else 1.0) / count) * cos(
            M_PI * frequency * (sample + 0.5) / count
        )
    if basis == MIRRORED_SINE:
        sample = count - 1 - sample
    return sqrt(4.0 / (2 * count + 1)) * sin(
        M_PI * (2 * frequency + 1) * (sample + 1) / (2 * count + 1)
    )


cdef void fill_tables() noexcept:
    cdef int basis, log2, count, kept, frequency, sample, qp
    cdef int16_t value
    for basis in range(BASES):
        for log2 in range(2, 7):
            count, kept = 1 << log2, 1 << min(log2, MAX_LEVELS_LOG2)
            for frequency in range(kept):
                for sample in range(count):
                    value = lround(wave(basis, count, frequency, sample) * (1 << BASIS_BITS))
                    BY_FREQUENCY[basis][log2][frequency * count + sample] = value
                    BY_SAMPLE[basis][log2][sample * kept + frequency] = value
    for qp in range(MAX_QP + 1):
        STEP_64THS[qp] = lround(64 * pow(2, (qp - 4) / 6.0))


fill_tables()


cdef int forward(
    int16_t *coefficients, int16_t *residual, const Transform *shape, int floor
) noexcept nogil:
    """Transform a residual, which is used up. Return how many rows of coefficients were made.

    Given a `floor`, it goes band by band, and stops after one whose last four rows do not pass it.
    """
    cdef int16_t[32 * SB_SIZE] halfway
    cdef int width = 1 << shape.samples_log2[0], height = 1 << shape.samples_log2[1]
    cdef int columns = 1 << shape.levels_log2[0], rows = 1 << shape.levels_log2[1]
    cdef int done = 0, band = min(rows, 8) if floor and shape.basis[1] != IDENTITY else rows
    cdef const int16_t *down = BY_FREQUENCY[shape.basis[1]][shape.samples_log2[1]]
    if height < shape.size:
        thin_rows(residual, shape.size, height)
    if width < shape.size:
        thin_columns(residual, width, height)
    while done < rows:
        kernels.multiply(
            halfway, down + done * height, height, residual, band, height, width, BASIS_BITS - 3
        )
        kernels.multiply(
            coefficients + done * columns, halfway, width,
            BY_SAMPLE[shape.basis[0]][shape.samples_log2[0]], band, width, columns, BASIS_BITS + 1,
        )
        done += band
        band = done
        if done < rows and not kernels.significant_groups(
            coefficients + (done - 4) * columns, columns, 4, floor
        ):
            break
    return done


cdef int inverse(int16_t *residual, const int16_t *levels, const Transform *shape) noexcept nogil:
    """Reconstruct a residual, working only on the corner that holds levels; return their count."""
    cdef int16_t[32 * 32] coefficients
    cdef int16_t[32 * SB_SIZE] halfway
    cdef int width = 1 << shape.samples_log2[0], height = 1 << shape.samples_log2[1]
    cdef int stride = 1 << shape.levels_log2[0], kept = 1 << shape.levels_log2[1]
    cdef uint64_t groups = kernels.significant_groups(levels, stride, kept, 0)
    cdef int rows = 4, columns = 4, shift
    for shift in range(8, 64, 8):  # with no branches, which would be mispredicted
        rows += 4 * (groups >> shift != 0)
    groups |= groups >> 32
    groups |= groups >> 16
    groups |= groups >> 8
    for shift in range(1, 8):
        columns += 4 * ((groups & 255) >> shift != 0)
    cdef int count = kernels.dequantise(coefficients, levels, rows * stride, shape.step_64ths)
    kernels.multiply(
        halfway, coefficients, stride, BY_FREQUENCY[shape.basis[0]][shape.samples_log2[0]],
        rows, columns, width, BASIS_BITS - 1,
    )
    kernels.multiply(
        residual, BY_SAMPLE[shape.basis[1]][shape.samples_log2[1]], kept, halfway,
        height, rows, width, BASIS_BITS + 3,
    )
    if width < shape.size:
        fill_columns(residual, width, height)
    if height < shape.size:
        fill_rows(residual, shape.size, height)
    return count
