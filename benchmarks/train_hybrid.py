"""Train the hybrid coder's adaptive loop filters and its contexts' first probabilities.

    python -m benchmarks.train_hybrid CLIP_FOLDER [--rounds N]

rewrites codec_ext/hybrid/common/trained.py. Each round codes the clips with the last round's
tables, since both change what they are trained on. New tables need a new wire version.
"""

import argparse
import runpy
import textwrap
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from backcloth.api import SEAL_BYTES, Encoder
from benchmarks.clips import load_clip
from codec_ext.frame import CodedFrame
from codec_ext.hybrid.common import trained
from codec_ext.hybrid.common.loop_filters import alf
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.picture import Picture, planes_of

# Clips and how many frames of each. The two non-commercial ones stay out, and so test the result.
CLIPS = {
    "fourpeople": 60,
    "room": 100,
    "pamphlet": 150,
    "akiyo": 100,
    "salesman": 200,
    "foreman": 60,
}
RATE_FACTORS = (1, 4)
PRIOR_FRAMES = range(8, 60, 4)  # when the contexts have adapted, but not to one clip alone
STRIDE = 0.35
REACH = 2
TAPS = len(alf.OFFSETS)

Sums = NDArray[np.float64]  # for each kind, the normal equations: TAPS rows of TAPS + 1


def add_squares(sums: Sums, source: Picture, rough: Picture, recipes: NDArray[np.intc]) -> None:
    """Add one plane's 8x8 squares to the normal equations of their kinds."""
    rows, columns = np.nonzero(recipes[: len(rough) // 8, : rough.shape[1] // 8, 1])
    kinds, limits = recipes[rows, columns].T
    span = 8 + 2 * REACH
    padded = np.pad(rough, REACH, "edge").astype(np.int16)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (span, span))[8 * rows, 8 * columns]
    wanted = np.lib.stride_tricks.sliding_window_view(source, (8, 8))[8 * rows, 8 * columns]
    limits = limits.astype(np.int16)[:, None, None]

    def shifted(x: int, y: int) -> NDArray[np.int16]:
        return windows[:, REACH + y : REACH + y + 8, REACH + x : REACH + x + 8]

    def clipped(x: int, y: int) -> NDArray[np.int16]:
        return np.clip(shifted(x, y) - shifted(0, 0), -limits, limits)

    terms = [clipped(x, y) + clipped(-x, -y) for x, y in alf.OFFSETS] + [wanted - shifted(0, 0)]
    # Errors count relative to the step, as they do in a rate-distortion curve.
    scaled = (np.stack(terms, axis=1) / limits[:, None].astype(np.float32)).reshape(
        -1, TAPS + 1, 64
    )
    np.add.at(sums, kinds, scaled[:, :TAPS] @ scaled.transpose(0, 2, 1))


def observe(folder: Path, name: str, factor: int) -> tuple[Sums, NDArray[np.float64]]:
    """Code a clip; return its normal equations and its contexts' mean probabilities of a zero."""
    clip = load_clip(folder, name, CLIPS[name])
    encoder = Encoder(clip.width, clip.height, clip.fps, clip.lowest_kbps * factor * 1000)
    decoder = HybridDecoder(clip.width, clip.height, True, 1)
    sums, probabilities = np.zeros((alf.CLASSES, TAPS, TAPS + 1)), []
    for number, picture in enumerate(clip.pictures):
        if not (data := encoder.encode(picture)):
            continue
        frame = CodedFrame.unpack(data[:-SEAL_BYTES])
        rough, recipes = decoder.decode_for_training(frame.payload, frame.mode)
        for plane in zip(planes_of(picture), planes_of(rough), recipes, strict=True):
            add_squares(sums, *plane)
        if number in PRIOR_FRAMES:
            probabilities.append(decoder.probabilities())
    return sums / sums[:, 0, 0].sum(), np.mean(probabilities, axis=0)


def train(folder: Path) -> None:
    tables = runpy.run_path(trained.__file__)
    jobs = [(folder, name, factor) for name in CLIPS for factor in RATE_FACTORS]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        sums, probabilities = zip(*pool.map(observe, *zip(*jobs, strict=True)), strict=True)
    total = np.sum(sums, axis=0)
    ridge = 3e-4 * np.eye(TAPS)  # holds the weights of rare kinds near zero
    solved = np.linalg.solve(total[..., :TAPS] + ridge, total[..., TAPS:])[..., 0]
    # A full step would swing: each round would undo the filtering that the last one added.
    before = np.frombuffer(tables["ALF_WEIGHTS"], np.int8).reshape(solved.shape)
    weights = np.rint(before + STRIDE * (128 * solved - before)).clip(-40, 40).astype(np.int8)
    priors = (256 * np.mean(probabilities, axis=0)).clip(3, 252).astype(np.uint8)
    Path(trained.__file__).write_text(
        '"""Tables that `python -m benchmarks.train_hybrid` writes. Do not edit them."""\n\n'
        + table("ALF_WEIGHTS", "signed bytes: each kind of square's taps", weights.tobytes())
        + "\n"
        + table("PRIORS", "each context's first chance of a zero, in 256ths", priors.tobytes()),
        encoding="utf-8",
    )


def table(name: str, meaning: str, values: bytes) -> str:
    lines = "".join(f'    "{line}"\n' for line in textwrap.wrap(values.hex(), 72))
    return f"# {meaning[0].upper()}{meaning[1:]}.\n{name} = bytes.fromhex(\n{lines})\n"


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the hybrid coder's tables.")
    parser.add_argument("folder", type=Path, help="the folder of clips")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    for done in range(arguments.rounds):
        train(arguments.folder)
        print(f"round {done + 1} of {arguments.rounds} is done")


if __name__ == "__main__":
    main()
