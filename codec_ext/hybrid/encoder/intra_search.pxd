from codec_ext.hybrid.encoder.search cimport Node, Search


cdef void try_intra(const Search *search, Node *node) noexcept nogil
