from codec_ext.hybrid.common.entropy.favour_map cimport FavourMap
from codec_ext.hybrid.common.layout cimport Canvas, Planes
from codec_ext.hybrid.common.prediction.exposure cimport ToneCurves
from codec_ext.hybrid.common.thread_pool cimport ThreadPool


cdef class State:
    cdef Canvas canvas
    cdef ThreadPool pool
    cdef FavourMap favour_map
    cdef ToneCurves curves
    cdef readonly object memory
    cdef readonly int width
    cdef readonly int height
    cdef list _arrays
    cdef long _revision

    cdef void *keep(self, array) except NULL
    cdef void *allocate(self, Py_ssize_t size) except NULL
    cdef Planes new_planes(self, bint remembered) except *
    cdef void relight_memories(self) noexcept
    cdef int begin_frame(self, int mode, bint isolated) except -1
    cdef int end_frame(self, int first_stage) except -1
    cdef object export(self, const Planes *planes)
