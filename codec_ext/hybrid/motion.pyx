"""The motion search: whole samples by absolute difference, then fractions."""

from libc.stdint cimport uint8_t
from libc.stdlib cimport abs

from codec_ext.hybrid.inter cimport WINDOW_BYTES, Area, area_of, fetch, predict_from
from codec_ext.hybrid.layout cimport FRAME, MAX_VECTOR, TILE, Canvas, same_vector
from codec_ext.hybrid.range_coder cimport Meter
from codec_ext.hybrid.syntax cimport code_vector
from codec_ext.kernels.table cimport kernels

cdef int[8][2] AROUND = [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]]

ctypedef struct Hunt:
    const Search *search
    const Node *node
    Area area
    int memory
    const View *other  # what the prediction is blended with, if anything
    Match best


cdef float estimate(const Node *node, View view) noexcept nogil:
    """Guess the cost of a luma prediction's residual."""
    return node.per_difference * kernels.satd(
        node.source[0].data, node.source[0].stride, view.data, view.stride, 1 << node.site.log2
    )


cdef inline float vector_bits(const Hunt *hunt, Vector vector) noexcept nogil:
    cdef Meter meter = Meter(hunt.search.prices, 0)
    code_vector(&meter, hunt.memory, hunt.node.site.expected[hunt.memory], vector)
    return meter.bits


cdef inline void try_whole(Hunt *hunt, int x, int y) noexcept nogil:
    cdef uint8_t[WINDOW_BYTES] window
    cdef const Canvas *canvas = hunt.search.canvas
    cdef Vector vector = Vector((x + 2) & -4, (y + 2) & -4)
    if max(abs(vector.x), abs(vector.y)) > MAX_VECTOR or (
        same_vector(vector, hunt.best.vector) and hunt.best.cost < 1e30
    ):
        return
    cdef View source = hunt.node.source[0], view = fetch(
        canvas, &canvas.memory[hunt.memory], hunt.area, vector.x >> 2, vector.y >> 2, 0, window
    )
    cdef float cost = 1.5 * hunt.node.per_difference * kernels.sad(
        source.data, source.stride, view.data, view.stride, hunt.area.size
    )
    if cost < hunt.best.cost:
        cost += vector_bits(hunt, vector)
        if cost < hunt.best.cost:
            hunt.best = Match(vector, cost)


cdef float try_fraction(Hunt *hunt, int x, int y) noexcept nogil:
    cdef uint8_t[TILE * TILE] samples
    if max(abs(x), abs(y)) > MAX_VECTOR:
        return 1e30
    cdef Vector vector = Vector(x, y)
    cdef View view = predict_from(hunt.search.canvas, hunt.memory, vector, hunt.area, samples, TILE)
    if hunt.other:
        kernels.average(
            samples, TILE, view.data, view.stride, hunt.other.data, hunt.other.stride,
            hunt.area.size,
        )
        view = View(&samples[0], TILE)
    cdef float cost = estimate(hunt.node, view) + vector_bits(hunt, vector)
    if cost < hunt.best.cost:
        hunt.best = Match(vector, cost)
    return cost


cdef void descend(Hunt *hunt) noexcept nogil:
    """Walk by whole samples until no neighbour is better."""
    cdef Vector centre
    cdef int way, came_from = -1, best_way
    for _ in range(16):
        centre, best_way = hunt.best.vector, -1
        for way in range(4):
            if way != came_from:
                try_whole(hunt, centre.x + 4 * AROUND[way][0], centre.y + 4 * AROUND[way][1])
                if hunt.best.vector.x == centre.x + 4 * AROUND[way][0] and hunt.best.vector.y == centre.y + 4 * AROUND[way][1]:
                    best_way = way
        if best_way < 0:
            return
        came_from = best_way ^ 2


cdef bint nudge(Hunt *hunt, int distance) noexcept nogil:
    """Try a step each way along one axis, then the other; return whether one helped."""
    cdef Vector start = hunt.best.vector, centre = start
    cdef Vector expected = hunt.node.site.expected[hunt.memory]
    cdef int way = distance if expected.x > centre.x else -distance
    try_fraction(hunt, centre.x + way, centre.y)
    if same_vector(centre, hunt.best.vector):
        try_fraction(hunt, centre.x - way, centre.y)
    centre = hunt.best.vector
    way = distance if expected.y > centre.y else -distance
    try_fraction(hunt, centre.x, centre.y + way)
    if same_vector(centre, hunt.best.vector):
        try_fraction(hunt, centre.x, centre.y - way)
    return not same_vector(start, hunt.best.vector)


cdef inline Hunt start_hunt(const Search *search, const Node *node, int memory) noexcept nogil:
    cdef Area area = area_of(0, node.site.x, node.site.y, node.site.log2)
    return Hunt(search, node, area, memory, NULL, Match(Vector(0, 0), 1e31))


cdef Match find_vector(const Search *search, const Node *node, int memory) noexcept nogil:
    """Return the best vector into one memory, with its estimated cost."""
    cdef Hunt hunt = start_hunt(search, node, memory)
    cdef Vector hint = node.hints[memory], centre
    cdef int index, reach
    try_whole(&hunt, hint.x, hint.y)
    try_whole(&hunt, 0, 0)
    for index in range(node.site.count):
        if node.site.candidates[index].memory[0] == memory:
            centre = node.site.candidates[index].vector[0]
            try_whole(&hunt, centre.x, centre.y)
    descend(&hunt)
    if memory == FRAME and hunt.best.cost > 0.5 * hunt.area.size * hunt.area.size and node.site.log2 >= 4:
        centre = hunt.best.vector
        for reach in range(3, 8):
            for index in range(8):
                try_whole(
                    &hunt, centre.x + (AROUND[index][0] << reach),
                    centre.y + (AROUND[index][1] << reach),
                )
        if not same_vector(centre, hunt.best.vector):
            descend(&hunt)

    centre = hunt.best.vector
    hunt.best.cost = 1e31
    try_fraction(&hunt, hint.x, hint.y)
    if max(abs(centre.x - hint.x), abs(centre.y - hint.y)) > 2:
        try_fraction(&hunt, centre.x, centre.y)
        if same_vector(centre, hunt.best.vector):
            nudge(&hunt, 2)
    for index in range(<int>2):
        if not nudge(&hunt, 1):
            break
    return hunt.best


cdef Match refine_blend(
    const Search *search, const Node *node, int memory, Vector start, View other
) noexcept nogil:
    """Return the vector near `start` whose prediction blends best with `other`."""
    cdef Hunt hunt = start_hunt(search, node, memory)
    hunt.other = &other
    try_fraction(&hunt, start.x, start.y)
    for _ in range(<int>1):
        if not nudge(&hunt, 1):
            break
    return hunt.best
