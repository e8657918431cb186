"""The one reconstruction of a block, which encoder and decoder both run."""

from codec_ext.hybrid.common.layout cimport INTRA, SB_SIZE, sample_at
from codec_ext.hybrid.common.prediction.inter cimport area_of, predict_inter
from codec_ext.hybrid.common.prediction.intra cimport Border, gather_border, predict_intra
from codec_ext.hybrid.common.transform cimport Transform, inverse, transform_of
from codec_ext.kernels.table cimport kernels


cdef View predict(
    const Canvas *canvas, const Block *block, Area area, uint8_t *out, int out_stride
) noexcept nogil:
    """Return a block's prediction, which is in `out` or in a memory."""
    cdef Border border
    if block.kind != INTRA:
        return predict_inter(canvas, block, area, out, out_stride)
    gather_border(&border, canvas, area)
    predict_intra(&border, block.choice, area.size, out, out_stride)
    return View(out, out_stride)


cdef void reconstruct_block(
    Canvas *canvas, int x, int y, Block *block, const int16_t *levels
) noexcept nogil:
    """Put prediction plus residual into the work picture."""
    cdef int16_t[SB_SIZE * SB_SIZE] residual
    cdef uint8_t *out[3]
    cdef Transform transform
    cdef Area area
    cdef View view
    cdef int[2] counts = [0, 0]
    cdef int[2] samples = [0, 0]
    cdef int plane, index, stride
    for plane in range(3):
        area, stride = area_of(plane, x, y, block.log2), canvas.stride[plane]
        out[plane] = sample_at(canvas, &canvas.work, plane, area.x, area.y)
        view = predict(canvas, block, area, out[plane], stride)
        if view.data != out[plane]:
            kernels.copy(out[plane], stride, view.data, view.stride, area.size)
        if canvas.network and block.coded:
            kernels.copy(
                sample_at(canvas, &canvas.prediction, plane, area.x, area.y), stride,
                view.data, view.stride, area.size,
            )
    for index in range(6 if block.coded else 0):
        if block.coded >> index & 1:
            transform = transform_of(canvas, block, index)
            stride = canvas.stride[transform.plane]
            counts[index >= 4] += inverse(residual, levels + transform.first_level, &transform)
            samples[index >= 4] += transform.size * transform.size
            kernels.add(
                out[transform.plane] + transform.y * stride + transform.x, stride,
                residual, transform.size,
            )
    for index in range(2):
        block.density[index] = (
            (128 * counts[index] > samples[index]) + (32 * counts[index] > samples[index])
        )
