"""A change of the camera's exposure or white balance, as a tone curve for each plane.

A frame that brings curves has them applied to every memory before it is predicted. So the whole
picture follows for a few bytes, and so does the part of the room that is hidden.
"""

from codec_ext.hybrid.common.layout cimport sample_at
from codec_ext.kernels.table cimport kernels


cdef void relight(const Canvas *canvas, Planes *planes, const ToneCurves *curves) noexcept nogil:
    cdef int plane, shift, y
    for plane in range(3):
        shift = plane > 0
        for y in range(canvas.height >> shift):
            kernels.tone(
                sample_at(canvas, planes, plane, 0, y), canvas.width >> shift, curves.changes[plane]
            )
