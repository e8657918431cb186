ctypedef void (*RowJob)(void *subject, int row) noexcept nogil


cdef extern from "codec_ext/kernels/atomic.h" nogil:
    int atomic_take(int *counter)
    void atomic_publish(int *progress, int value)
    void atomic_await(const int *progress, int value)


cdef class Team:
    cdef object _pool
    cdef int _helpers
    cdef int _rows
    cdef const RowJob *_stages
    cdef int _jobs
    cdef void *_subject
    cdef int _started
    cdef int _finished

    cdef int run(self, const RowJob *stages, int count, void *subject) except -1
    cdef int run_one(self, RowJob stage, void *subject) except -1
