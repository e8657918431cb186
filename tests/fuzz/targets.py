"""Every fuzzing target: a function that makes one case from a seeded `random.Random`."""

from functools import partial

from codec_ext.format import CODERS
from tests.fuzz import coders, parsers, stations

TARGETS = {
    **{name: partial(coders.coder, name) for name in CODERS},
    "decoder": coders.public_decoder,
    "correction": parsers.correction,
    "line-frames": parsers.line_frames,
    "stations": stations.hostile_peer,
    "pairing": parsers.pairing,
    "sound": parsers.sound,
}
