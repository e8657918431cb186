from codec_ext.hybrid.common.thread_pool cimport RowJob

cdef enum:
    DEBLOCKING_STAGES = 2
    FINISHING_STAGES = 4

cdef RowJob FINISH[FINISHING_STAGES]
