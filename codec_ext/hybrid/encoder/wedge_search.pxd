from codec_ext.hybrid.encoder.search cimport Node, Search


cdef void try_pairs(const Search *search, Node *node, bint after_split) noexcept nogil
