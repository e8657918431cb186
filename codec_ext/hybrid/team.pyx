"""Threads that share out the rows of tiles."""

from concurrent.futures import ThreadPoolExecutor


cdef class Team:
    """The calling thread and up to `threads - 1` more."""

    def __init__(self, int threads, int rows):
        self._helpers, self._rows = min(threads, rows) - 1, rows
        if self._helpers:
            self._pool = ThreadPoolExecutor(self._helpers, "backcloth-coder")

    cdef int run(self, const RowJob *stages, int count, void *subject) except -1:
        """Do each stage for every row, one stage after the other, without the GIL.

        Rows start in order, so a job may wait for an earlier row.
        """
        self._stages, self._jobs, self._subject = stages, count * self._rows, subject
        self._started = self._finished = 0
        helpers = [self._pool.submit(self._work) for _ in range(self._helpers)]
        self._work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return 0

    cdef int run_one(self, RowJob stage, void *subject) except -1:
        return self.run(&stage, 1, subject)

    def _work(self):
        cdef int job
        with nogil:
            job = atomic_take(&self._started)
            while job < self._jobs:
                atomic_await(&self._finished, job - job % self._rows)
                self._stages[job // self._rows](self._subject, job % self._rows)
                atomic_take(&self._finished)
                job = atomic_take(&self._started)
            atomic_await(&self._finished, self._jobs)  # sooner than being woken
