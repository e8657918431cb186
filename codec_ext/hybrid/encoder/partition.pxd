from codec_ext.hybrid.encoder.search cimport Search


cdef void search_band(const Search *search, int row) noexcept nogil
