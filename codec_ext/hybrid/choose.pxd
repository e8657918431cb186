from codec_ext.hybrid.search cimport Node, Search


cdef void choose_block(const Search *search, Node *node) noexcept nogil
