"""Background prediction as JPS6359313B2 gives it: two memories and no motion search."""

from collections.abc import Mapping

from codec_ext.cells.codes import CODE_NAMES
from codec_ext.cells.sweep import Grade, SweepDecoder, SweepEncoder
from codec_ext.classic.blocks import DETECTORS, MEASURES, RESIDUALS, ClassicKernel
from codec_ext.coder import Option, OptionValue, Plan

OPTIONS = {
    "block_width": Option(7, range(2, 17), "samples in a block's line"),
    "block_height": Option(7, range(2, 17), "lines in a block"),
    "noise_threshold": Option(3, range(32), "frame differences up to this are halved as noise"),
    "measure": Option("squared", MEASURES, "the prediction error that picks a block's memory"),
    "residual": Option("cosine", RESIDUALS, "how the prediction error is coded"),
    "codes": Option("run_length", CODE_NAMES[:2], "how levels and empty blocks become bits"),
    "background": Option(True, (False, True), "predict from the background memory too"),
    "backgrounds": Option(1, range(1, 4), "the last of several is written once; a third is slow"),
    "detector": Option("sample", DETECTORS, "how the background is told from what moves"),
    "still_threshold": Option(4, range(1, 256), "a quantised residual under this is background"),
    "majority_percent": Option(75, range(1, 101), "still samples that make a block background"),
    "hold_frames": Option(6, range(1, 256), "frames that the held detector waits"),
    "update_step": Option(1, range(1, 256), "m: how far one update moves the background"),
    "update_period": Option(6, range(1, 256), "n: frames from one update to the next"),
    "slow_period": Option(60, range(1, 256), "n for the middle one of three backgrounds"),
    "copy_frames": Option(30, range(256), "frames for which a memory set copies the picture"),
    "post_filter": Option(True, (False, True), "soften block edges in what is shown"),
}


def make_encoder(
    width: int, height: int, options: Mapping[str, OptionValue], threads: int
) -> SweepEncoder:
    def grade(plan: Plan) -> Grade:
        if options["residual"] in ("hadamard", "cosine"):
            return Grade(2 ** (1 + (plan.qp - 5 * plan.mode) / 11))
        # Errors within the dead zone stay on screen as they are, so this one must stay narrow.
        return Grade(2 ** ((plan.qp - 4 * plan.mode) / 14))

    return SweepEncoder(ClassicKernel(width, height, options), grade)


def make_decoder(width: int, height: int, options: Mapping[str, OptionValue]) -> SweepDecoder:
    return SweepDecoder(ClassicKernel(width, height, options))
