from libc.stdint cimport int16_t

from codec_ext.hybrid.common.layout cimport (
    BASES, COSINE, FIELD_DROP, IDENTITY, INTRA, MAX_QP, MIRRORED_SINE, NORMAL, NO_TRANSFORM, SINE,
    USUAL_BASES, Block, Canvas, qp_of,
)

cdef enum:
    MAX_LEVELS_LOG2 = 5  # a transform of 64 keeps only its 32 lowest frequencies
    CHROMA_QP_OFFSET = 3  # finer than luma's

# One square of residual, and how it is coded. Index 0 is across, index 1 is down.
ctypedef struct Transform:
    int plane
    int x  # within the block
    int y
    int size
    int samples_log2[2]  # less than the size in subsample and field-drop mode
    int levels_log2[2]
    int basis[2]
    int step_64ths  # the quantiser's width, in 64ths of a grey level
    int first_level  # where its levels start among those of the block
    bint intra
    bint spatial  # both bases are the identity


cdef int[MAX_QP + 1] STEP_64THS

cdef int forward(
    int16_t *coefficients, int16_t *residual, const Transform *shape, int floor
) noexcept nogil
cdef int inverse(int16_t *residual, const int16_t *levels, const Transform *shape) noexcept nogil


cdef inline Transform transform_of(
    const Canvas *canvas, const Block *block, int index
) noexcept nogil:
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
