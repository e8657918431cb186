"""Train the hybrid coder's adaptive loop filters and its contexts' first probabilities.

    python -m benchmarks.train_hybrid CLIP_FOLDER

rewrites codec_ext/hybrid/common/trained.py. It codes the material with the present tables, which
change what they are trained on, so run it a few times. New tables need a new wire version.
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from backcloth import Encoder
from benchmarks.clips import Clip
from benchmarks.training import as_hex, coded_frames, material, write_tables
from codec_ext.hybrid.common import trained
from codec_ext.hybrid.common.loop_filters import alf
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.picture import Picture, planes_of

PRIOR_FRAMES = range(8, 60, 4)  # when the contexts have adapted, but not to one clip alone
STRIDE = 0.35
REACH = 2
TAPS = len(alf.OFFSETS)

Sums = NDArray[np.float64]  # for each class, the normal equations: TAPS rows of TAPS + 1


def add_squares(sums: Sums, source: Picture, rough: Picture, recipes: NDArray[np.intc]) -> None:
    """Add one plane's 8x8 squares to the normal equations of their classes."""
    rows, columns = np.nonzero(recipes[: len(rough) // 8, : rough.shape[1] // 8, 1])
    classes, limits = recipes[rows, columns].T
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
    # Errors count relative to the QP, as they do in a rate-distortion curve.
    scaled = (np.stack(terms, axis=1) / limits[:, None].astype(np.float32)).reshape(
        -1, TAPS + 1, 64
    )
    np.add.at(sums, classes, scaled[:, :TAPS] @ scaled.transpose(0, 2, 1))


def observe(clip: Clip, encoder: Encoder) -> tuple[Sums, NDArray[np.float64]]:
    """Code a clip; return its normal equations and its contexts' mean probabilities of a zero."""
    decoder = HybridDecoder(clip.width, clip.height, True, 1)
    sums, probabilities = np.zeros((alf.CLASSES, TAPS, TAPS + 1)), []
    for number, (picture, frame) in enumerate(coded_frames(clip, encoder)):
        rough, recipes = decoder.decode_for_alf(frame.payload, frame.mode)
        for plane in zip(planes_of(picture), planes_of(rough), recipes, strict=True):
            add_squares(sums, *plane)
        if number in PRIOR_FRAMES:
            probabilities.append(decoder.probabilities())
    return sums / sums[:, 0, 0].sum(), np.mean(probabilities, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the hybrid coder's tables.")
    parser.add_argument("folder", type=Path, help="the folder of clips")
    parser.add_argument("--effort", choices=("normal", "high"), default="normal")
    arguments = parser.parse_args()
    observed = (observe(*each) for each in material(arguments.folder, arguments.effort))
    sums, probabilities = zip(*observed, strict=True)
    total = np.sum(sums, axis=0)
    ridge = 3e-4 * np.eye(TAPS)  # holds the weights of rare classes near zero
    solved = np.linalg.solve(total[..., :TAPS] + ridge, total[..., TAPS:])[..., 0]
    # A full step would swing: each run would undo the filtering that the last one added.
    before = np.frombuffer(trained.ALF_WEIGHTS, np.int8).reshape(solved.shape)
    weights = np.rint(before + STRIDE * (128 * solved - before)).clip(-40, 40).astype(np.int8)
    priors = (256 * np.mean(probabilities, axis=0)).clip(3, 252).astype(np.uint8)
    text = "# The taps of each class of square, as int8.\n"
    text += f"ALF_WEIGHTS = {as_hex(weights.tobytes())}\n\n"
    text += "# Each context's first probability of a zero, in 256ths.\n"
    text += f"PRIORS = {as_hex(priors.tobytes())}"
    write_tables(trained.__file__, "train_hybrid", text)


if __name__ == "__main__":
    main()
