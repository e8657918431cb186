"""The syntax of the favour map, which tells the viewer where the encoder saw faces and hands.

No picture depends on it, so it is no part of the memories, and only some frames bring it.
"""

from libc.stdint cimport uint8_t

from codec_ext.hybrid.common.entropy.range_coder cimport Stream, code_fixed

cdef enum:  # as codec_ext.block_map.Favour
    UNFAVOURED, HANDS, FACE

ctypedef struct FavourMap:
    int columns
    int rows
    uint8_t *squares  # of 32x32 luma samples
    bint is_sent  # in the frame in hand


cdef inline bint code_odds(Stream *stream, int ones_in_128, bint bit) noexcept nogil:
    return code_fixed(stream, 256 * (128 - ones_in_128), bit)


cdef inline void code_favour_map(Stream *stream, FavourMap *favours) noexcept nogil:
    """Code whether it follows, then each square by those to its left and above."""
    cdef int columns = favours.columns, x, y, left, above, near
    cdef uint8_t *square
    favours.is_sent = code_odds(stream, 2, favours.is_sent)
    if not favours.is_sent:
        return
    for y in range(favours.rows):
        for x in range(columns):
            square = favours.squares + y * columns + x
            left = (square - 1)[0] if x else UNFAVOURED
            above = (square - columns)[0] if y else UNFAVOURED
            near = (left != UNFAVOURED) + (above != UNFAVOURED)
            if code_odds(stream, 2 + 52 * near, square[0] != UNFAVOURED):
                near = (left == FACE) + (above == FACE) - (left == HANDS) - (above == HANDS)
                square[0] = HANDS + code_odds(stream, 64 + 28 * near, square[0] == FACE)
            else:
                square[0] = UNFAVOURED
