"""The hybrid encoder: survey the picture, search and write it, and make the frame fit."""

from libc.stdint cimport int16_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from codec_ext.hybrid.contexts cimport CONTEXTS
from codec_ext.hybrid.emphasis cimport backlog, refine, set_steps, weigh_band, weight_of
from codec_ext.hybrid.layout cimport (
    MAX_STEP, NOISE_FILTER, PATCH, RHYTHM, TILE, TILE_LEVELS, Canvas, Context, clamp,
)
from codec_ext.hybrid.noise cimport follow_noise
from codec_ext.hybrid.partition cimport search_band
from codec_ext.hybrid.range_coder cimport Price, Writer, finish_writer, list_prices, start_writer
from codec_ext.hybrid.search cimport Search
from codec_ext.hybrid.state cimport State
from codec_ext.hybrid.survey cimport Patch, Survey, survey_band
from codec_ext.hybrid.team cimport atomic_await, atomic_publish
from codec_ext.hybrid.tiles cimport code_header, code_tile, leave_tiles_from

HASTES = (8, 2.5, 1)  # by effort
# A coarse frame has little to code, which leaves time for a closer search.
COARSE_STEP, COARSE_HASTES = 40, (8, 2.5, 0.35)

# One attempt at a frame. Its contexts become the memory's only if the attempt is kept.
ctypedef struct Draft:
    Search search
    Writer writer
    Context contexts[CONTEXTS]
    int rows_written


cdef class HybridEncoder(State):
    """Meets `codec_ext.coder.FrameEncoder`."""

    cdef Survey survey
    cdef Draft draft
    cdef Price[CONTEXTS] prices
    cdef uint8_t *output
    cdef int capacity
    cdef readonly float coarsening

    def __init__(self, int width, int height, bint background, int threads=1, without=()):
        State.__init__(self, width, height, background, threads, without)
        cdef Canvas *canvas = &self.canvas
        cdef Survey *survey = &self.survey
        cdef Search *search = &self.draft.search
        self.capacity = 2 * canvas.width * canvas.height + 64
        self.output = <uint8_t *>self.allocate(self.capacity)

        survey.canvas, survey.width, survey.height = canvas, width, height
        survey.source = self.new_planes(False)
        survey.count = canvas.width * canvas.height // (PATCH * PATCH)
        survey.patches = <Patch *>self.allocate(survey.count * sizeof(Patch))
        survey.differences = <float *>self.allocate(survey.count * sizeof(float))

        search.canvas, search.survey, search.prices = canvas, survey, self.prices
        search.levels = <int16_t *>self.allocate(canvas.tiles * TILE_LEVELS * sizeof(int16_t))
        search.progress = <int *>self.allocate(canvas.tiles_down * sizeof(int))

    def encode(self, const uint8_t[:, ::1] picture not None, plan):
        assert picture.shape[0] == self.height * 3 // 2 and picture.shape[1] == self.width
        cdef int limit = min(plan.limit_bytes, self.capacity), size
        cdef float trim = 0, applied = 0
        cdef Survey *survey = &self.survey
        survey.picture = &picture[0, 0]
        survey.frames = min(survey.frames + 1, 1000)
        set_steps(survey, plan.qp, plan.boost if self.canvas.tools & RHYTHM else 0)
        self.team.run_one(look_at_band, survey)
        if self.canvas.tools & NOISE_FILTER:
            follow_noise(&survey.noise, survey.differences, survey.count)
        list_prices(self.prices, self.canvas.contexts, CONTEXTS)
        hastes = COARSE_HASTES if plan.qp > COARSE_STEP else HASTES
        self.draft.search.haste = hastes[plan.effort]

        while True:
            if plan.fit:
                trim = plan.fit.trim(lambda trim: backlog(&self.survey, trim - applied))
            refine(survey, trim - applied)
            applied = trim
            self.begin_frame(plan.mode, plan.isolated)
            size = self.attempt()
            if not plan.fit or plan.fit.accept(size):
                break
        self.coarsening = max(-trim, 0)
        if size > limit:
            size = self.cut_short(size, limit)
        memcpy(self.canvas.contexts, self.draft.contexts, sizeof(self.draft.contexts))
        self.end_frame(0)
        return self.output[:size]

    cdef int attempt(self) except -1:
        """Search and write the whole frame; return its size."""
        self.canvas.step = clamp(<int>(self.survey.step + 0.5), 0, MAX_STEP)
        self.draft.search.weight = weight_of(self.canvas.step)
        memset(self.draft.search.progress, 0, self.canvas.tiles_down * sizeof(int))
        self.start_writing(self.canvas.tiles)
        self.team.run_one(draft_band, &self.draft)
        return finish_writer(&self.draft.writer)

    cdef void start_writing(self, int tiles) noexcept:
        memcpy(self.draft.contexts, self.canvas.contexts, sizeof(self.draft.contexts))
        self.draft.writer = start_writer(self.draft.contexts, self.output, self.capacity)
        self.draft.rows_written = 0
        code_header(&self.draft.writer, &self.canvas, tiles)

    cdef int cut_short(self, int size, int limit) except -1:
        """The last resort: write only as many tiles as fit. Return the new size."""
        cdef int tiles = self.canvas.tiles
        while size > limit:
            tiles = min(tiles - 1, <int64_t>tiles * limit // size)
            self.start_writing(tiles)
            write_tiles(&self.draft, 0, tiles)
            size = finish_writer(&self.draft.writer)
        leave_tiles_from(&self.canvas, tiles)
        return size


cdef void look_at_band(void *subject, int row) noexcept nogil:
    survey_band(<Survey *>subject, row * TILE)
    weigh_band(<Survey *>subject, row * TILE)


cdef void draft_band(void *subject, int row) noexcept nogil:
    cdef Draft *draft = <Draft *>subject
    cdef int across = draft.search.canvas.tiles_across
    search_band(&draft.search, row)
    atomic_await(&draft.rows_written, row)
    write_tiles(draft, row * across, (row + 1) * across)
    atomic_publish(&draft.rows_written, row + 1)


cdef void write_tiles(Draft *draft, int start, int stop) noexcept nogil:
    cdef int tile
    for tile in range(start, stop):
        code_tile(
            &draft.writer, draft.search.canvas, tile, draft.search.levels + tile * TILE_LEVELS
        )
