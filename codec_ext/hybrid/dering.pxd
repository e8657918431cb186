from codec_ext.hybrid.layout cimport CELL_LOG2, INTRA, Block, Canvas


cdef void dering_tile(Canvas *canvas, int left, int top) noexcept nogil
cdef object list_recipes(const Canvas *canvas, int plane)


cdef inline bint may_be_deringed(const Block *first) noexcept nogil:
    """Tell from a patch's first cell whether the filter may change any of it."""
    return (first.coded != 0) | (first.kind == INTRA) | (first.log2 == CELL_LOG2)
