from codec_ext.hybrid.team cimport RowJob

cdef enum:
    DEBLOCKING_STAGES = 2
    FINISHING_STAGES = 4

cdef RowJob FINISH[FINISHING_STAGES]
