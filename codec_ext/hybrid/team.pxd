ctypedef void (*RowJob)(void *subject, int row) noexcept nogil


cdef extern from "codec_ext/kernels/atomic.h" nogil:
    int atomic_take(int *counter)
    void atomic_publish(int *progress, int value)
    void atomic_await(const int *progress, int value)


cdef class Team:
    cdef object _pool
    cdef int _helpers
    cdef RowJob _job
    cdef void *_subject
    cdef int _rows
    cdef int _next_row

    cdef int run(self, RowJob job, void *subject, int rows) except -1
