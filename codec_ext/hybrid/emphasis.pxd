from codec_ext.hybrid.survey cimport Survey


cdef float weight_of(float step) noexcept nogil
cdef void set_steps(Survey *survey, float planned_step, float boost) noexcept nogil
cdef void weigh_band(Survey *survey, int top) noexcept nogil
cdef void refine(Survey *survey, float steps) noexcept nogil
cdef float backlog(const Survey *survey, float steps) noexcept nogil
