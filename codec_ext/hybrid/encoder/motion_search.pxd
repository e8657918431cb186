from codec_ext.hybrid.encoder.search cimport Node, Search


cdef void search_motion(const Search *search, Node *node, float change) noexcept nogil
cdef void try_merges(const Search *search, Node *node) noexcept nogil
