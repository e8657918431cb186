from codec_ext.hybrid.common.layout cimport CELL_LOG2, INTRA, Block, Canvas


cdef void alf_superblock(Canvas *canvas, int left, int top) noexcept nogil
cdef object list_classes(const Canvas *canvas, int plane)


cdef inline bint alf_may_change(const Block *first) noexcept nogil:
    """Tell from a patch's first cell whether the filter may change any of it."""
    return (first.coded != 0) | (first.kind == INTRA) | (first.log2 == CELL_LOG2)
