from codec_ext.hybrid.layout cimport Vector, View
from codec_ext.hybrid.search cimport Node, Search

ctypedef struct Match:
    Vector vector
    float cost


cdef float estimate(const Node *node, View view) noexcept nogil
cdef Match find_vector(const Search *search, const Node *node, int memory) noexcept nogil
cdef Match refine_blend(
    const Search *search, const Node *node, int memory, Vector start, View other
) noexcept nogil
