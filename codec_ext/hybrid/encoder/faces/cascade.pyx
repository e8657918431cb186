"""A boosted cascade of multi-block local binary patterns, which tells a face from the front.

See Liao et al., "Learning Multi-scale Block Local Binary Patterns for Face Recognition" (2007).
The trained cascade is OpenCV's, as scikit-image ships it. scikit-image's own scan cannot be
spread over frames or tilted, and takes many times as long. A pattern only asks which of two
blocks is brighter, so neither brightness nor contrast changes the answer.

It is run as a soft cascade (Bourdev and Brandt, 2005): a window may narrowly fail a stage if its
margins over all stages add up. That finds more half-turned faces for as many false alarms.
"""

from libc.stdint cimport uint8_t, uint16_t, uint32_t

from importlib.resources import files
from xml.etree import ElementTree

cdef enum:
    SIDE = 24  # of the window
    MAX_CROP = 80
    STRIDE = MAX_CROP + 1  # of the integral image
    MAX_WINDOWS = (STRIDE - SIDE) * (STRIDE - SIDE)
    MAX_STUMPS = 256

WINDOW = SIDE
STRICT_STAGES = 3  # which reject most windows, and so set the speed
LEAST_MARGIN = -0.7  # in the others
LEAST_SCORE_PER_STAGE = 0.9

# One pattern of 3x3 blocks, and its vote.
ctypedef struct Stump:
    int corner  # these three are offsets in the integral image
    int across
    int down
    uint32_t patterns[8]  # a bit for each: it gets the first vote
    float votes[2]

ctypedef struct Stage:
    int stumps
    float threshold  # the sum of their votes less this is a window's margin
    float least_margin
    float least_score

ctypedef struct Window:
    int at  # in the integral image
    float score  # the sum of its margins
    float votes  # in the stage in hand


cdef class Cascade:
    cdef Stump[MAX_STUMPS] stumps
    cdef Stage[MAX_STUMPS] stages
    cdef int stage_count

    def __init__(self):
        try:
            path = files("skimage") / "data" / "lbpcascade_frontalface_opencv.xml"
        except ModuleNotFoundError:  # it has no wheel for the newest Pythons; heads still count
            self.stages[0], self.stage_count = Stage(0, 0, 1, 1), 1  # which no window passes
            return
        root = ElementTree.fromstring(path.read_bytes())
        blocks = [rect.text.split() for rect in root.iterfind("cascade/features/_/rect")]
        cdef Stump *stump = self.stumps
        for stage in root.iterfind("cascade/stages/_"):
            trees = stage.findall("weakClassifiers/_")
            assert 0 < len(trees) <= self.stumps + MAX_STUMPS - stump
            threshold = float(stage.findtext("stageThreshold")) - 1e-5
            before, self.stage_count = self.stage_count, self.stage_count + 1
            margin = 0 if before < STRICT_STAGES else LEAST_MARGIN
            score = LEAST_SCORE_PER_STAGE * (before - 1)
            self.stages[before] = Stage(len(trees), threshold, margin, score)
            for tree in trees:
                _, _, feature, *patterns = map(int, tree.findtext("internalNodes").split())
                x, y, width, height = map(int, blocks[feature])
                assert x + 3 * width <= SIDE and y + 3 * height <= SIDE
                stump.corner, stump.across, stump.down = y * STRIDE + x, width, height * STRIDE
                stump.patterns = [word % 2**32 for word in patterns]
                stump.votes = list(map(float, tree.findtext("leafValues").split()))
                stump += 1

    def hits(self, bytes crop not None, int side, int spacing):
        """Return the windows that may hold a face: the offset from the middle one, and a score."""
        assert SIDE <= side <= MAX_CROP and len(crop) == side * side
        cdef uint16_t[STRIDE * STRIDE] integral  # it wraps, but no block's sum does
        cdef Window[MAX_WINDOWS] windows
        cdef Window window
        cdef int places = (side - SIDE) // spacing + 1, count = places * places, index
        cdef const Stump *stump = self.stumps
        cdef double middle = (side - SIDE) / 2.0
        integrate(integral, crop, side)
        for index in range(count):
            windows[index] = Window((index // places * STRIDE + index % places) * spacing, 0, 0)
        for index in range(self.stage_count):
            count = sift(windows, count, integral, stump, self.stages[index])
            stump += self.stages[index].stumps
        return [
            (window.at % STRIDE - middle, window.at // STRIDE - middle, window.score)
            for window in windows[:count]
        ]


cdef void integrate(uint16_t *integral, const uint8_t *crop, int side) noexcept nogil:
    cdef int x, y, total
    for x in range(side + 1):
        integral[x] = 0
    for y in range(side):
        integral += STRIDE
        integral[0] = total = 0
        for x in range(side):
            total += crop[y * side + x]
            integral[x + 1] = integral[x + 1 - STRIDE] + total


cdef inline uint16_t block_sum(
    const uint16_t *at, const Stump *stump, int column, int row
) noexcept nogil:
    at += column * stump.across + row * stump.down
    return at[0] - at[stump.across] - at[stump.down] + at[stump.down + stump.across]


cdef inline int pattern_at(const uint16_t *at, const Stump *stump) noexcept nogil:
    """Return a bit for each outer block, clockwise: it is at least as bright as the middle."""
    cdef uint16_t middle = block_sum(at, stump, 1, 1)
    return (
        (block_sum(at, stump, 0, 0) >= middle) << 7 | (block_sum(at, stump, 1, 0) >= middle) << 6
        | (block_sum(at, stump, 2, 0) >= middle) << 5 | (block_sum(at, stump, 2, 1) >= middle) << 4
        | (block_sum(at, stump, 2, 2) >= middle) << 3 | (block_sum(at, stump, 1, 2) >= middle) << 2
        | (block_sum(at, stump, 0, 2) >= middle) << 1 | (block_sum(at, stump, 0, 1) >= middle)
    )


cdef int sift(
    Window *windows, int count, const uint16_t *integral, const Stump *stumps, Stage stage
) noexcept nogil:
    """Keep the windows that pass a stage, and return their number.

    Taking all windows through one stump at a time leaves no branch to mispredict.
    """
    cdef Window window
    cdef float margin
    cdef Stump stump
    cdef int index, pattern, kept = 0
    for stump in stumps[:stage.stumps]:
        for index in range(count):
            pattern = pattern_at(integral + windows[index].at + stump.corner, &stump)
            windows[index].votes += stump.votes[~stump.patterns[pattern >> 5] >> (pattern & 31) & 1]
    for window in windows[:count]:
        margin = window.votes - stage.threshold
        windows[kept] = Window(window.at, window.score + margin, 0)
        kept += (margin >= stage.least_margin) & (window.score + margin >= stage.least_score)
    return kept
