from codec_ext.hybrid.search cimport Node, Search


cdef void guess_motion(const Search *search, Node *node, float change) noexcept nogil
