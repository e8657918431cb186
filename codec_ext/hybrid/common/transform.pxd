from libc.stdint cimport int16_t

from codec_ext.hybrid.common.layout cimport Block, Canvas

cdef enum:
    MAX_LEVELS_LOG2 = 5  # a transform of 64 keeps only its 32 lowest frequencies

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


cdef Transform transform_of(const Canvas *canvas, const Block *block, int index) noexcept nogil
cdef void forward(int16_t *coefficients, int16_t *residual, const Transform *shape) noexcept nogil
cdef int inverse(int16_t *residual, const int16_t *levels, const Transform *shape) noexcept nogil
