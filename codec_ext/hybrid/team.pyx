"""Threads that share out the rows of tiles."""

from concurrent.futures import ThreadPoolExecutor


cdef class Team:
    """The calling thread and `threads - 1` more."""

    def __init__(self, int threads):
        self._helpers = threads - 1
        if self._helpers:
            self._pool = ThreadPoolExecutor(self._helpers, "backcloth-coder")

    cdef int run(self, RowJob job, void *subject, int rows) except -1:
        """Do a job for each row. Rows start in order, so one may wait for an earlier one."""
        self._job, self._subject, self._rows, self._next_row = job, subject, rows, 0
        helpers = [self._pool.submit(self._work) for _ in range(min(self._helpers, rows - 1))]
        self._work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return 0

    def _work(self):
        cdef int row
        with nogil:
            row = atomic_take(&self._next_row)
            while row < self._rows:
                self._job(self._subject, row)
                row = atomic_take(&self._next_row)
