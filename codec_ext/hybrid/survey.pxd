from libc.stdint cimport uint8_t

from codec_ext.hybrid.layout cimport PATCH, Canvas, Planes

# What the encoder knows about 16x16 samples of the source.
ctypedef struct Patch:
    float change  # from the last source picture: mean squared, luma
    float unrest  # a running mean of that
    float error  # of leaving it STILL: squared and summed, chroma weighted
    float difference
    float weight  # how many bits one unit of its error is worth
    float next_settled
    float settled  # its weighted error when a search last found nothing better than STILL

ctypedef struct Survey:
    const Canvas *canvas
    const uint8_t *picture
    int width
    int height
    Planes source  # the picture after the noise filter: what is coded
    Patch *patches
    int count
    float step
    float boost
    int frames
    float noise  # the change that noise alone causes
    uint8_t pull[16]


cdef void survey_band(Survey *survey, int top) noexcept nogil
cdef float patch_error(const Survey *survey, const Planes *planes, int x, int y) noexcept nogil
cdef void follow_noise(Survey *survey) noexcept nogil


cdef inline Patch *patch_at(const Survey *survey, int x, int y) noexcept nogil:
    return survey.patches + y // PATCH * (survey.canvas.width // PATCH) + x // PATCH
