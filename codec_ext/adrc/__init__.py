"""Dynamic-range coding with adaptive subsampling (JPH07121114B2)."""

from collections.abc import Mapping

from codec_ext.adrc.blocks import AdrcKernel
from codec_ext.cells.sweep import Grade, SweepDecoder, SweepEncoder
from codec_ext.coder import Option, OptionValue, Plan

OPTIONS = {
    "max_error": Option(4, range(32), "the largest error of a kept sample, while the line allows"),
    "subsampling": Option(True, (False, True), "keep a half or a quarter of a flat block"),
    "fixed_bits": Option(0, range(9), "bits for every kept sample; 0 lets the range decide"),
    "end_points": Option(False, (False, True), "make the minimum and the maximum levels"),
    "frames": Option(1, range(1, 17), "frames that one block may span"),
}


def make_encoder(
    width: int, height: int, options: Mapping[str, OptionValue], threads: int
) -> SweepEncoder:
    def grade(plan: Plan) -> Grade:
        max_error = max(int(options["max_error"]), int(2 ** ((plan.qp - 6 * plan.mode) / 14)) - 1)
        return Grade(2 * max_error + 1)

    return SweepEncoder(AdrcKernel(width, height, options), grade)


def make_decoder(width: int, height: int, options: Mapping[str, OptionValue]) -> SweepDecoder:
    return SweepDecoder(AdrcKernel(width, height, options))
