from codec_ext.hybrid.common.layout cimport Block, View
from codec_ext.hybrid.encoder.search cimport Candidate, Node, Search


cdef float error_of(const Search *search, const Node *node, int plane, View view) noexcept nogil
cdef float prediction_bits(const Search *search, const Node *node, Block *block) noexcept nogil
cdef void try_block(const Search *search, Node *node, const Candidate *candidate) noexcept nogil
cdef void try_other_transforms(const Search *search, Node *node) noexcept nogil
