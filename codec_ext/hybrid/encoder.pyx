"""The hybrid encoder: survey, search, write, and make the frame fit."""

from libc.math cimport log2
from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy, memset

from codec_ext.hybrid.contexts cimport CONTEXTS
from codec_ext.hybrid.emphasis cimport backlog, boost_patches, weigh_patches
from codec_ext.hybrid.layout cimport (
    MAX_STEP, PATCH, TILE, TILE_LEVELS, Canvas, Context, clamp, leave_tile,
)
from codec_ext.hybrid.partition cimport search_band
from codec_ext.hybrid.range_coder cimport Price, Writer, finish_writer, list_prices, start_writer
from codec_ext.hybrid.search cimport Search
from codec_ext.hybrid.state cimport State
from codec_ext.hybrid.survey cimport Patch, Survey, follow_noise, survey_band
from codec_ext.hybrid.tiles cimport code_header, code_tile

from codec_ext.hybrid.rhythm import Rhythm


cdef class HybridEncoder(State):
    """Meets `codec_ext.coder.FrameEncoder`."""

    cdef Survey survey
    cdef Search search
    cdef Price[CONTEXTS] prices
    cdef Context[CONTEXTS] adapted  # the contexts as the last writing left them
    cdef int tiles
    cdef int capacity
    cdef uint8_t *output
    cdef object rhythm
    cdef public int retries

    def __init__(self, int width, int height, bint background, int threads):
        State.__init__(self, width, height, background, threads)
        cdef Canvas *canvas = &self.canvas
        self.tiles = canvas.tiles_across * canvas.tiles_down
        self.capacity = 2 * canvas.width * canvas.height + 64
        self.output = <uint8_t *>self.allocate(self.capacity)
        self.rhythm = Rhythm(width * height)

        self.survey.canvas, self.survey.width, self.survey.height = canvas, width, height
        self.survey.fresh, self.survey.source = self.new_planes(False), self.new_planes(False)
        self.survey.patches = <Patch *>self.allocate(self.patch_count() * sizeof(Patch))
        self.survey.noise = 1
        self.survey.count = self.patch_count()

        self.search.canvas, self.search.survey, self.search.prices = canvas, &self.survey, self.prices
        self.search.levels = <int16_t *>self.allocate(self.tiles * TILE_LEVELS * sizeof(int16_t))
        self.search.progress = <int *>self.allocate(canvas.tiles_down * sizeof(int))

    cdef int patch_count(self):
        return self.canvas.width // PATCH * (self.canvas.height // PATCH)

    def encode(self, const uint8_t[:, ::1] picture not None, plan):
        cdef Canvas *canvas = &self.canvas
        cdef int limit = min(plan.limit_bytes, self.capacity), size, tiles = self.tiles, index
        assert picture.shape[0] == self.height * 3 // 2 and picture.shape[1] == self.width
        self.begin_frame(plan.mode, plan.isolated)
        self.survey.picture, self.search.effort = &picture[0, 0], plan.effort
        self.team.run(survey_band, &self.survey, canvas.tiles_down)
        follow_noise(&self.survey)
        list_prices(self.prices, canvas.contexts, CONTEXTS)

        cdef float step = plan.step, boost, applied = 0
        weigh_patches(&self.survey, step)
        while True:
            boost = self.rhythm.boost(plan, lambda boost: backlog(&self.survey, boost - applied))
            canvas.step = clamp(<int>(step - boost + 0.5), 0, MAX_STEP)
            boost_patches(&self.survey, boost - applied)
            applied = boost
            memset(self.search.progress, 0, canvas.tiles_down * sizeof(int))
            self.team.run(search_band, &self.search, canvas.tiles_down)
            size = self.write(tiles)
            if self.rhythm.accept(plan, size):
                break
            self.retries += 1
            self.begin_frame(plan.mode, plan.isolated)
        while size > limit:
            tiles = min(tiles - 1, <long>tiles * limit // size)
            size = self.write(tiles)
        for index in range(tiles, self.tiles):
            leave_tile(canvas, index % canvas.tiles_across * TILE, index // canvas.tiles_across * TILE)
        memcpy(canvas.contexts, self.adapted, sizeof(self.adapted))
        self.end_frame()
        return self.output[:size]

    cdef int write(self, int tiles):
        """Write the first `tiles` tiles; return the size."""
        cdef Writer writer = start_writer(self.adapted, self.output, self.capacity)
        cdef int tile
        with nogil:
            memcpy(self.adapted, self.canvas.contexts, sizeof(self.adapted))
            code_header(&writer, &self.canvas, tiles)
            for tile in range(tiles):
                code_tile(&writer, &self.canvas, tile, self.search.levels + tile * TILE_LEVELS)
        return finish_writer(&writer)
