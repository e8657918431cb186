ctypedef void (*RowJob)(void *subject, int row) noexcept nogil


cdef extern from "codec_ext/kernels/atomic.h" nogil:
    void give_way()
    void atomic_count(int *counter)
    int atomic_claim(int *stock)
    void atomic_publish(int *progress, int value)
    void atomic_await(const int *progress, int value)


cdef class ThreadPool:
    cdef object _pool
    cdef list _awake  # the futures of the helpers
    cdef int _helpers
    cdef int _rows
    cdef const RowJob *_stages
    cdef int _jobs
    cdef void *_subject
    cdef int _unclaimed
    cdef int _finished

    cdef int run(self, const RowJob *stages, int count, void *subject) except -1
    cdef int run_one(self, RowJob stage, void *subject) except -1
    cdef bint do_job(self) noexcept nogil
