"""A thread pool that shares out the rows of superblocks, for wavefront parallel processing."""

from concurrent.futures import ThreadPoolExecutor

cdef enum:
    # How often an idle helper looks for work before it sleeps: for about a millisecond, which
    # bridges the stages of a frame. Waking is slow, and may put it on the caller's own core.
    PATIENCE = 2000


cdef void run_staggered(const RowJob *stages, int count, int rows, void *subject) noexcept nogil:
    """Keep each stage one row behind the last, so that it finds its samples in the cache."""
    cdef int front, stage
    for front in range(rows + count - 1):
        for stage in range(max(front - rows + 1, 0), min(front + 1, count)):
            stages[stage](subject, front - stage)


cdef class ThreadPool:
    """The calling thread and up to `threads - 1` more."""

    def __init__(self, int threads, int rows):
        self._helpers, self._rows, self._awake = min(threads, rows) - 1, rows, []
        if self._helpers:
            self._pool = ThreadPoolExecutor(self._helpers, "backcloth-coder")

    cdef int run(self, const RowJob *stages, int count, void *subject) except -1:
        """Do each stage for every row, without the GIL.

        Rows start in order, so a job may wait for an earlier row. It starts when the stages before
        it are done with its own row and the next.
        """
        if not self._helpers:
            with nogil:
                run_staggered(stages, count, self._rows, subject)
            return 0
        self._awake = [helper for helper in self._awake if not helper.done()]
        while len(self._awake) < self._helpers:
            self._awake.append(self._pool.submit(self._help))
        self._stages, self._jobs, self._subject = stages, count * self._rows, subject
        self._finished = 0
        with nogil:
            atomic_publish(&self._unclaimed, self._jobs)
            while self.do_job():
                pass
            atomic_await(&self._finished, self._jobs)
        return 0

    cdef int run_one(self, RowJob stage, void *subject) except -1:
        return self.run(&stage, 1, subject)

    cdef bint do_job(self) noexcept nogil:
        """Do the next job, if there is one. `run` cannot return while a claimed job is undone."""
        cdef int unclaimed = atomic_claim(&self._unclaimed), job
        if not unclaimed:
            return False
        job = self._jobs - unclaimed
        atomic_await(&self._finished, job - job % self._rows)
        self._stages[job // self._rows](self._subject, job % self._rows)
        atomic_count(&self._finished)
        return True

    def _help(self):
        cdef int looks = 0
        with nogil:
            while looks < PATIENCE:
                if self.do_job():
                    looks = 0
                else:
                    looks += 1
                    give_way()
