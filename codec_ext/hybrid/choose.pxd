from codec_ext.hybrid.search cimport Node, Search


cdef void guess_block(const Search *search, Node *node) noexcept nogil
cdef void price_block(const Search *search, Node *node) noexcept nogil
