from codec_ext.hybrid.search cimport Node, Search


cdef void guess_merged(const Search *search, Node *node) noexcept nogil
cdef float promise_of_split(Node *node) noexcept nogil
cdef void guess_moved(const Search *search, Node *node) noexcept nogil
