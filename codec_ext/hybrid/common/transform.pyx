"""Between residual and coefficients. Coefficients are orthonormal, in quarter grey levels."""

from libc.math cimport M_PI, cos, lround, pow, sin, sqrt
from libc.stdint cimport uint64_t

from codec_ext.hybrid.common.layout cimport (
    BASES, COSINE, FIELD_DROP, IDENTITY, INTRA, MAX_QP, MIRRORED_SINE, NORMAL, NO_TRANSFORM,
    SB_SIZE, SINE, USUAL_BASES, clamp, qp_of,
)
from codec_ext.hybrid.common.subsample cimport fill_columns, fill_rows, thin_columns, thin_rows
from codec_ext.kernels.table cimport kernels

cdef enum:
    BASIS_BITS = 12
    CHROMA_QP_OFFSET = 3  # finer than luma's

cdef int16_t[BASES][7][32 * 64] BY_FREQUENCY  # [basis][log2][frequency, sample]
cdef int16_t[BASES][7][64 * 32] BY_SAMPLE  # its transpose
cdef int[MAX_QP + 1] STEP_64THS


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


cdef Transform transform_of(const Canvas *canvas, const Block *block, int index) noexcept nogil:
    """Describe the transform that bit `index` of `block.coded` stands for."""
    cdef Transform shape
    cdef bint quarter = index < 4 and block.split_transform
    cdef int log2 = block.log2 - (quarter or index >= 4), axis, qp
    shape.plane = max(index - 3, 0)
    shape.size = 1 << log2
    shape.x = (index & 1) << log2 if quarter else 0
    shape.y = (index >> 1) << log2 if quarter else 0
    shape.first_level = index << 2 * log2
    shape.intra = block.kind == INTRA
    shape.samples_log2[0] = log2 - (canvas.mode != NORMAL)
    shape.samples_log2[1] = log2 - (canvas.mode == FIELD_DROP)
    qp = qp_of(canvas, block.delta_qp) - (CHROMA_QP_OFFSET if shape.plane else 0)
    for axis in range(2):
        shape.levels_log2[axis] = min(shape.samples_log2[axis], MAX_LEVELS_LOG2)
        # An error in a kept sample shows twice, so its QP is finer by the root of two.
        qp -= 3 * (log2 - shape.samples_log2[axis])
        if block.bases == NO_TRANSFORM:
            shape.basis[axis] = IDENTITY
        elif block.bases != USUAL_BASES and not shape.plane:
            shape.basis[axis] = (block.bases - 1) // BASES if axis else (block.bases - 1) % BASES
        elif shape.plane or log2 > 4:
            shape.basis[axis] = COSINE
        elif shape.intra:
            shape.basis[axis] = COSINE if index >> axis & 1 else SINE
        elif quarter:
            shape.basis[axis] = SINE if index >> axis & 1 else MIRRORED_SINE
        else:
            shape.basis[axis] = COSINE
    shape.spatial = shape.basis[0] == shape.basis[1] == IDENTITY
    shape.step_64ths = STEP_64THS[max(qp, 0)]
    return shape


cdef void forward(int16_t *coefficients, int16_t *residual, const Transform *shape) noexcept nogil:
    """Transform a residual, which is used up."""
    cdef int16_t[SB_SIZE * 32] halfway
    cdef int width = 1 << shape.samples_log2[0], height = 1 << shape.samples_log2[1]
    cdef int columns = 1 << shape.levels_log2[0], rows = 1 << shape.levels_log2[1]
    if height < shape.size:
        thin_rows(residual, shape.size, height)
    if width < shape.size:
        thin_columns(residual, width, height)
    kernels.multiply(
        halfway, residual, width, BY_SAMPLE[shape.basis[0]][shape.samples_log2[0]],
        height, width, columns, BASIS_BITS - 3,
    )
    kernels.multiply(
        coefficients, BY_FREQUENCY[shape.basis[1]][shape.samples_log2[1]], height, halfway,
        rows, height, columns, BASIS_BITS + 1,
    )


cdef int inverse(int16_t *residual, const int16_t *levels, const Transform *shape) noexcept nogil:
    """Reconstruct a residual, working only on the corner that holds levels; return their count."""
    cdef int16_t[32 * 32] coefficients
    cdef int16_t[32 * SB_SIZE] halfway
    cdef int width = 1 << shape.samples_log2[0], height = 1 << shape.samples_log2[1]
    cdef int stride = 1 << shape.levels_log2[0], kept = 1 << shape.levels_log2[1]
    cdef uint64_t groups = kernels.significant_groups(levels, stride, kept, 0)
    cdef int rows = 0, columns = 4, at, row, scaled, count = 0
    while groups:
        while (groups & 255) >> (columns >> 2):
            columns += 4
        groups >>= 8
        rows += 4
    for row in range(rows):
        for at in range(row * stride, row * stride + columns):
            count += levels[at] != 0
            scaled = levels[at] * shape.step_64ths
            coefficients[at] = clamp((scaled + 8 - (scaled < 0)) >> 4, -32767, 32767)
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
