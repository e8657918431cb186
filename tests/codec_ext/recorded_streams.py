"""Short streams of every coder, and digests of what they decode to, for one wire version.

    python -m tests.codec_ext.recorded_streams

records them again. Do that only for a WIRE_VERSION that has not been released.
"""

import hashlib
import json
from base64 import b64decode, b64encode
from pathlib import Path

import numpy as np

from codec_ext.coder import FULL_EFFORT, HIGH_EFFORT, Mode, Plan
from codec_ext.format import CODERS, WIRE_VERSION, Format, load_coder
from codec_ext.frame import CodedFrame

RECORD = Path(__file__).with_suffix(".json")
WIDTH, HEIGHT = 104, 72
FRAMES = 12


def drawn(number):
    """A still room, a figure that crosses it, more light from frame 3, scrolling marks from 7."""
    y, x = np.indices((HEIGHT * 3 // 2, WIDTH))
    picture = 40 + (x * x + 3 * y * y) // 97 % 130
    along = x - 5 * number // 2
    picture = np.where(along**2 + (y - 35) ** 2 < 400, 230 - (along + y) % 19 * 6, picture)
    if number >= 3:
        picture += picture // 12
    if number >= 7:
        picture[:HEIGHT] = np.where(
            (x % 8 + 1) * ((y + 9 * number) % 11 // 3 + x // 24) % 5 != 1, 235, 16
        )[:HEIGHT]
    return picture.astype(np.uint8)


def encode(coder):
    """Code by fixed plans that take in every mode and effort, and an isolated frame."""
    stream_format = Format(coder, WIDTH, HEIGHT, {})
    encoder = load_coder(coder).make_encoder(WIDTH, HEIGHT, stream_format.options, 1)
    for number in range(FRAMES):
        mode = {5: Mode.SUBSAMPLE, 6: Mode.FIELD_DROP}.get(number, Mode.NORMAL)
        effort = HIGH_EFFORT if number % 2 else FULL_EFFORT
        plan = Plan(mode, 26 + number % 3 * 5, 200, 500, isolated=number == 10, effort=effort)
        payload, first = encoder.encode(drawn(number), plan), number == 0
        frame = CodedFrame.planned(payload, plan, first, stream_format if first else None)
        yield b64encode(frame.pack()).decode()


def digest(stream):
    """Hash every picture and the parity of every state, which is all that two ends compare."""
    frames = [CodedFrame.unpack(b64decode(text)) for text in stream]
    decoder, result = frames[0].format.make_decoder({}), hashlib.sha256(frames[0].format.pack())
    for frame in frames:
        result.update(decoder.decode(frame.payload, frame.mode, frame.isolated))
        result.update(decoder.memory.snapshot().parity.to_bytes(4))
    return result.hexdigest()[:16]


def record():
    streams = {coder: list(encode(coder)) for coder in CODERS}
    coders = {name: {"digest": digest(each), "frames": each} for name, each in streams.items()}
    RECORD.write_text(json.dumps({"wire_version": WIRE_VERSION, **coders}, indent=1) + "\n")


if __name__ == "__main__":
    record()
