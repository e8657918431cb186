from libc.stdint cimport uint8_t

from codec_ext.hybrid.common.layout cimport PATCH_LOG2, Canvas, Planes
from codec_ext.hybrid.encoder.noise_filter cimport Noise

cdef enum:
    CHROMA_WEIGHT = 3  # chroma is smooth, so a little of its error is much of its PSNR

# What the encoder knows about 16x16 samples of the source.
ctypedef struct Patch:
    float change  # from the last source picture, less the noise: mean squared, luma
    float unrest  # a running mean of that
    float long_unrest  # and a slower one
    float error  # of leaving it SKIP: squared and summed, chroma weighted
    float favour  # by how much a face or hand there lowers its QP
    float inv_lambda  # how many bits one unit of its error is worth
    float settled  # the weighted error that the last search left there
    float next_settled  # the same if the present attempt at the frame is kept

ctypedef struct Analysis:
    const Canvas *canvas
    const uint8_t *picture
    int width
    int height
    Planes source  # the picture after the noise filter: what is coded
    Noise noise
    int frames  # seen so far, up to 1000
    int count
    Patch *patches
    float *differences  # each patch's change with the noise still in it
    float qp  # the coarsest in this frame
    float boost  # by how many QP all of this frame is finer than those around it
    float *boosts  # the same for each row of superblocks, and never less


cdef void analyse_band(Analysis *analysis, int top) noexcept nogil
cdef float patch_error(const Analysis *analysis, const Planes *planes, int x, int y) noexcept nogil


cdef inline Patch *patch_at(const Analysis *analysis, int x, int y) noexcept nogil:
    cdef int across = analysis.canvas.width >> PATCH_LOG2
    return analysis.patches + (y >> PATCH_LOG2) * across + (x >> PATCH_LOG2)
