"""Finding the background and keeping it up to date.

Detection looks at the quantised residual alone, which the receiver has too. So both ends update
their backgrounds alike, and nothing about it crosses the line.
"""

from libc.stdint cimport uint8_t

from codec_ext.cells.kernel cimport Cell, part_of
from codec_ext.cells.plane cimport NORMAL, Plane, clamp, copy_samples, rectangle

cdef enum:  # places in DETECTORS
    SAMPLE
    BLOCK
    MAJORITY
    HELD

cdef enum:
    MAX_BACKGROUNDS = 3


cdef struct Detector:
    int kind
    int threshold
    int majority_percent
    int hold_frames
    int block_width, block_height


cdef packed struct Clock:  # one for each cell, so that a memory set can restart a single band
    uint8_t copied_frames
    uint8_t since_update[MAX_BACKGROUNDS]


cdef struct Backgrounds:
    int count
    int step  # m
    int periods[MAX_BACKGROUNDS]  # n
    int copy_frames
    Detector detector
    Plane pictures[MAX_BACKGROUNDS][3]
    Plane still[3]  # in this frame: 1 where the residual was under the threshold
    Plane held[3]  # frames for which each sample has been still
    Plane clocks


cdef inline void update(Backgrounds* backgrounds, Plane* frame, Cell cell, int mode) noexcept nogil:
    """Copy a cell's picture to the backgrounds after a memory set, and later approach it."""
    cdef Clock* clock = <Clock*>part_of(backgrounds.clocks, cell).data
    cdef bint copying = clock.copied_frames < backgrounds.copy_frames, any_due = False
    cdef bint due[MAX_BACKGROUNDS]
    cdef Plane decoded, still, background
    cdef int n, number
    clock.copied_frames += copying
    for number in range(backgrounds.count):
        due[number] = not copying and tick(&clock.since_update[number], backgrounds.periods[number])
        due[number] &= mode == NORMAL
        any_due |= due[number]
    for n in range(3):
        decoded, still = part_of(frame[n], cell), part_of(backgrounds.still[n], cell)
        if any_due or backgrounds.detector.kind == HELD:
            detect(backgrounds.detector, still, part_of(backgrounds.held[n], cell))
        for number in range(backgrounds.count):
            background = part_of(backgrounds.pictures[number][n], cell)
            if copying:
                copy_samples(background, decoded)
            elif due[number]:
                approach(background, decoded, still, backgrounds.step)


cdef inline bint tick(uint8_t* since_update, int period) noexcept nogil:
    """Count a frame, and return True once in `period`. A period of 0 never ends."""
    if period == 0:
        return False
    since_update[0] = (since_update[0] + 1) % period
    return since_update[0] == 0


cdef inline void detect(Detector detector, Plane still, Plane held) noexcept nogil:
    """Leave 1 in `still` where the detector sees background."""
    cdef int column, row
    cdef int width = detector.block_width, height = detector.block_height
    cdef int percent = 100 if detector.kind == BLOCK else detector.majority_percent
    if detector.kind == HELD:
        hold(still, held, detector.hold_frames)
    elif detector.kind != SAMPLE:
        for row in range(still.height // height):
            for column in range(still.width // width):
                vote(rectangle(still, column * width, row * height, width, height), percent)


cdef inline void hold(Plane still, Plane held, int frames) noexcept nogil:
    cdef Py_ssize_t x, y, at
    for y in range(still.height):
        for x in range(still.width):
            at = y * still.down + x
            held.data[at] = min(held.data[at] + 1, frames) * still.data[at]
            still.data[at] = held.data[at] == frames


cdef inline void vote(Plane still, int percent) noexcept nogil:
    cdef int x, y, votes = 0
    for y in range(still.height):
        for x in range(still.width):
            votes += still.data[y * still.down + x]
    for y in range(still.height):
        for x in range(still.width):
            still.data[y * still.down + x] = 100 * votes >= percent * still.width * still.height


cdef inline void approach(Plane background, Plane decoded, Plane detected, int step) noexcept nogil:
    """Move the background by `step` towards the decoded picture, but never past it."""
    cdef Py_ssize_t x, y, at
    for y in range(background.height):
        for x in range(background.width):
            at = y * background.down + x
            background.data[at] += detected.data[at] * clamp(
                decoded.data[at] - background.data[at], -step, step
            )
