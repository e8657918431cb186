"""The hybrid encoder: analyse the picture, search and write it, and make the frame fit."""

from libc.stdint cimport int16_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

import numpy as np

from codec_ext.coder import MIN_LIMIT_BYTES
from codec_ext.hybrid.encoder.efforts import effort_for

from codec_ext.hybrid.common.canvas cimport copy_patch, patch_is_skipped
from codec_ext.hybrid.common.entropy.contexts cimport CONTEXTS
from codec_ext.hybrid.common.entropy.favour_map cimport code_favour_map
from codec_ext.hybrid.common.entropy.frame_syntax cimport (
    code_header, code_superblock, skip_superblocks_from,
)
from codec_ext.hybrid.common.entropy.range_coder cimport (
    Price, Writer, finish_writer, list_prices, start_writer,
)
from codec_ext.hybrid.common.layout cimport (
    FRAME, HIERARCHICAL_QP, MAX_QP, NOISE_FILTER, PATCH, SB_LEVELS, SB_SIZE, SCREEN_TOOLS, Canvas,
    Context, clamp,
)
from codec_ext.hybrid.common.loop_filters.stages cimport FINISH, FINISHING_STAGES
from codec_ext.hybrid.common.prediction.exposure cimport (
    MOST_CURVE_BYTES, code_tone_curves, relight,
)
from codec_ext.hybrid.common.state cimport State
from codec_ext.hybrid.common.thread_pool cimport atomic_await, atomic_publish
from codec_ext.hybrid.encoder.adaptive_qp cimport (
    adapt_band, complexity, inv_lambda_of, list_changes, refine, set_favours, set_qp,
)
from codec_ext.hybrid.encoder.analysis cimport Analysis, Patch, analyse_band, patch_at, patch_error
from codec_ext.hybrid.encoder.noise_filter cimport follow_noise
from codec_ext.hybrid.encoder.partition cimport search_band
from codec_ext.hybrid.encoder.relight cimport find_tone_curves
from codec_ext.hybrid.encoder.screen cimport (
    SCREEN_OVERSHOOT, PatternIndex, index_patterns, looks_like_screen,
)
from codec_ext.hybrid.encoder.search cimport FEATURES, Entry, Journal, Search

cdef enum:
    SCREEN_LOOK_FRAMES = 8  # how often the picture is judged for being a screen
    NETWORK_STAGES = FINISHING_STAGES - 1  # after these its result is in `work`, and not yet kept

# One attempt at a frame. Its contexts become the memory's only if the attempt is kept.
ctypedef struct Draft:
    Search search
    Writer writer
    Context contexts[CONTEXTS]
    int rows_written


cdef class HybridEncoder(State):
    """Meets `codec_ext.coder.FrameEncoder`."""

    cdef Analysis analysis
    cdef Draft draft
    cdef Price[CONTEXTS] prices
    cdef uint8_t *output
    cdef int capacity
    cdef Journal journal
    cdef PatternIndex *patterns
    cdef int frames_to_look
    cdef int sb_written
    cdef float idle_shift  # for `find_tone_curves`
    cdef readonly float coarsening
    cdef public object favours  # a `faces.favour.Favours`, or None

    def __init__(self, int width, int height, bint background, int threads=1, without=()):
        State.__init__(self, width, height, background, threads, without)
        cdef Canvas *canvas = &self.canvas
        cdef Analysis *analysis = &self.analysis
        cdef Search *search = &self.draft.search
        self.capacity = 2 * canvas.width * canvas.height + 64
        self.output = <uint8_t *>self.allocate(self.capacity)

        analysis.canvas, analysis.width, analysis.height = canvas, width, height
        analysis.source = self.new_planes(False)
        analysis.count = canvas.width * canvas.height // (PATCH * PATCH)
        analysis.patches = <Patch *>self.allocate(analysis.count * sizeof(Patch))
        analysis.differences = <float *>self.allocate(analysis.count * sizeof(float))
        analysis.boosts = <float *>self.allocate(canvas.sb_rows * sizeof(float))

        search.canvas, search.analysis, search.prices = canvas, analysis, self.prices
        search.patterns = self.patterns = <PatternIndex *>self.allocate(sizeof(PatternIndex))
        search.levels = <int16_t *>self.allocate(canvas.sb_count * SB_LEVELS * sizeof(int16_t))
        search.progress = <int *>self.allocate(canvas.sb_rows * sizeof(int))

    def encode(self, const uint8_t[:, ::1] picture not None, plan):
        assert picture.shape[0] == self.height * 3 // 2 and picture.shape[1] == self.width
        cdef int limit = min(plan.limit_bytes, self.capacity), size
        cdef float trim = 0, applied = 0
        cdef Analysis *analysis = &self.analysis
        analysis.picture = &picture[0, 0]
        analysis.frames = min(analysis.frames + 1, 1000)
        set_qp(analysis, plan.qp, plan.boosts if self.canvas.tools & HIERARCHICAL_QP else (0,))
        if self.favours:
            self.favour(picture.base, plan)
        self.follow_exposure(limit)
        self.pool.run_one(look_at_band, analysis)
        if self.canvas.tools & NOISE_FILTER:
            follow_noise(&analysis.noise, analysis.differences, analysis.count, analysis.frames)
        self.follow_screen()
        effort = effort_for(plan, self.width * self.height)
        self.set_effort(effort)
        list_prices(self.prices, self.canvas.contexts, CONTEXTS)

        while True:
            if plan.fit:
                trim = plan.fit.trim(lambda trim: complexity(&self.analysis, trim - applied))
            refine(analysis, trim - applied)
            applied = trim
            self.begin_frame(plan.mode, plan.isolated)
            size = self.attempt()
            if not plan.fit or plan.fit.accept(size):
                break
        self.coarsening = max(-trim, 0)
        if size > limit:
            size = self.cut_short(size, limit)
        self.pool.run(FINISH, NETWORK_STAGES, &self.canvas)
        if self.canvas.network and network_gain(analysis, effort.network_toll_bits) <= 0:
            size = self.drop_network(limit)
        memcpy(self.canvas.contexts, self.draft.contexts, sizeof(self.draft.contexts))
        self.end_frame(NETWORK_STAGES)
        return self.output[:size]

    cdef int favour(self, picture, plan) except -1:
        """Give faces and hands their lower QP, and now and then tell the decoder where they are."""
        changes = list_changes(&self.analysis) * (not self.canvas.screen)  # a scroll is no gesture
        set_favours(&self.analysis, self.favours.update(picture, changes))
        cdef bytes squares = self.favours.map_to_send(plan.share_bytes, plan.limit_bytes)
        memcpy(self.favour_map.squares, <const char *>squares, len(squares))
        self.favour_map.is_sent = len(squares) > 0
        return 0

    def keep_journal(self, int capacity):
        """For training, on one thread: make trials at random, and return the array of them."""
        fields = [(name, float) for name in ("kind", "depth", "gain", "time_us")]
        entries = np.zeros(capacity, [*fields, ("features", np.float32, FEATURES)])
        self.journal = Journal(<Entry *>self.keep(entries), 0, capacity, 0)
        self.draft.search.journal = &self.journal
        return entries

    cdef int follow_exposure(self, int limit) except -1:
        """Relight the memories, and the last source, if even an empty frame could then say so."""
        self.curves.is_sent = (
            limit > MOST_CURVE_BYTES + MIN_LIMIT_BYTES and not self.canvas.screen
            and find_tone_curves(&self.curves, &self.analysis, &self.idle_shift)
        )
        if self.curves.is_sent:
            self.relight_memories()
            relight(&self.canvas, &self.analysis.source, &self.curves)
        return 0

    cdef void follow_screen(self) noexcept:
        cdef bint was_screen = self.canvas.screen
        if self.frames_to_look == 0 and self.canvas.tools & SCREEN_TOOLS:
            self.canvas.screen = looks_like_screen(&self.analysis)
        self.frames_to_look = (self.frames_to_look + 1) % SCREEN_LOOK_FRAMES
        if self.canvas.screen:
            with nogil:
                index_patterns(self.patterns, &self.analysis, not was_screen)

    cdef int set_effort(self, effort) except -1:
        cdef Search *search = &self.draft.search
        search.early_exit, search.least_yields = effort.early_exit, effort.least_yields
        search.least_error = effort.least_error
        search.least_gain_to_split = effort.least_gain_to_split
        search.quiet_band = 0 if self.canvas.screen else effort.quiet_band
        search.toll_bits, search.thorough = effort.toll_bits, effort.thorough
        self.canvas.network = 0 if self.canvas.screen else effort.network
        return 0

    cdef int attempt(self) except -1:
        """Search and write the whole frame; return its size."""
        self.canvas.qp = clamp(<int>(self.analysis.qp + 0.5), 0, MAX_QP)
        self.draft.search.inv_lambda = inv_lambda_of(self.canvas.qp)
        self.canvas.qp = max(self.canvas.qp - SCREEN_OVERSHOOT * self.canvas.screen, 0)
        memset(self.draft.search.progress, 0, self.canvas.sb_rows * sizeof(int))
        self.start_writing(self.canvas.sb_count)
        self.pool.run_one(draft_band, &self.draft)
        return finish_writer(&self.draft.writer)

    cdef void start_writing(self, int sb_count) noexcept:
        memcpy(self.draft.contexts, self.canvas.contexts, sizeof(self.draft.contexts))
        self.draft.writer = start_writer(self.draft.contexts, self.output, self.capacity)
        self.draft.rows_written, self.sb_written = 0, sb_count
        code_favour_map(&self.draft.writer, &self.favour_map)
        code_tone_curves(&self.draft.writer, &self.curves)
        code_header(&self.draft.writer, &self.canvas, sb_count)

    cdef int write_again(self, int sb_count) except -1:
        """Write the first superblocks as they were decided; return the size."""
        self.start_writing(sb_count)
        write_superblocks(&self.draft, 0, sb_count)
        return finish_writer(&self.draft.writer)

    cdef int drop_network(self, int limit) except -1:
        """Take back the neural filter, unless saying so would not fit. Return the new size."""
        cdef Canvas *canvas = &self.canvas
        cdef int network = canvas.network, x, y
        canvas.network = 0
        cdef int size = self.write_again(self.sb_written)
        if size > limit:
            canvas.network = network
            return self.write_again(self.sb_written)
        for y in range(0, canvas.height, 16):
            for x in range(0, canvas.width, 16):
                if not patch_is_skipped(canvas, x, y):
                    copy_patch(canvas, &canvas.work, &canvas.memory[FRAME], x, y)
        return size

    cdef int cut_short(self, int size, int limit) except -1:
        """The last resort: write only as many superblocks as fit. Return the new size."""
        cdef int sb_count = self.canvas.sb_count
        self.favour_map.is_sent = False
        while size > limit and sb_count > 0:
            sb_count = min(sb_count - 1, <int64_t>sb_count * limit // size)
            size = self.write_again(sb_count)
        skip_superblocks_from(&self.canvas, sb_count)
        return size


cdef float network_gain(const Analysis *analysis, float toll_bits) noexcept nogil:
    """Return the bits that the neural filter has saved, less a toll for each patch it changed."""
    cdef const Canvas *canvas = analysis.canvas
    cdef float gain = 0, change
    cdef int x, y
    for y in range(0, canvas.height, 16):
        for x in range(0, canvas.width, 16):
            if not patch_is_skipped(canvas, x, y):
                change = patch_error(analysis, &canvas.memory[FRAME], x, y)
                change -= patch_error(analysis, &canvas.work, x, y)
                gain += change * patch_at(analysis, x, y).inv_lambda - toll_bits * (change != 0)
    return gain


cdef void look_at_band(void *subject, int row) noexcept nogil:
    analyse_band(<Analysis *>subject, row * SB_SIZE)
    adapt_band(<Analysis *>subject, row * SB_SIZE)


cdef void draft_band(void *subject, int row) noexcept nogil:
    cdef Draft *draft = <Draft *>subject
    cdef int across = draft.search.canvas.sb_columns
    search_band(&draft.search, row)
    atomic_await(&draft.rows_written, row)
    write_superblocks(draft, row * across, (row + 1) * across)
    atomic_publish(&draft.rows_written, row + 1)


cdef void write_superblocks(Draft *draft, int start, int stop) noexcept nogil:
    cdef int sb
    for sb in range(start, stop):
        code_superblock(
            &draft.writer, draft.search.canvas, sb, draft.search.levels + sb * SB_LEVELS
        )
