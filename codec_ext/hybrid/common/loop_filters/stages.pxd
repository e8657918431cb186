from codec_ext.hybrid.common.thread_pool cimport RowJob

cdef enum:
    DEBLOCKING_STAGES = 2
    ALF_STAGES = 3  # up to the end of the ALF
    FINISHING_STAGES = 5

cdef RowJob FINISH[FINISHING_STAGES]
