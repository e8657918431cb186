from codec_ext.hybrid.survey cimport Survey


cdef float weight_of(float step) noexcept nogil
cdef void weigh_patches(Survey *survey, float step) noexcept nogil
cdef void boost_patches(Survey *survey, float boost) noexcept nogil
cdef float backlog(const Survey *survey, float boost) noexcept nogil
