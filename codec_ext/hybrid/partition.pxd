cdef void search_band(void *subject, int row) noexcept nogil
