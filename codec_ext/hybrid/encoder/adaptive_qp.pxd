from codec_ext.hybrid.encoder.analysis cimport Analysis


cdef float inv_lambda_of(float qp) noexcept nogil
cdef int set_qp(Analysis *analysis, float planned_qp, tuple boosts) except -1
cdef void adapt_band(Analysis *analysis, int top) noexcept nogil
cdef void refine(Analysis *analysis, float delta) noexcept nogil
cdef float complexity(const Analysis *analysis, float delta) noexcept nogil
cdef object list_changes(const Analysis *analysis)
cdef int set_favours(Analysis *analysis, favours) except -1
