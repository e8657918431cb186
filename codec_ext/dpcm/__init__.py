"""Intraframe DPCM (JPH0312838B2), with the edge correction of JPH0793583B2 as a switch."""

from collections.abc import Mapping

from codec_ext.cells.codes import CODE_NAMES
from codec_ext.cells.sweep import Grade, SweepDecoder, SweepEncoder
from codec_ext.coder import Option, OptionValue, Plan
from codec_ext.dpcm.lines import DpcmKernel

OPTIONS = {
    "two_dimensional": Option(True, (False, True), "predict luma from the line above too"),
    "codes": Option("run_length", CODE_NAMES, "how quantiser levels become bits"),
    "bits": Option(5, range(3, 9), "the quantiser has 2 ** bits - 1 levels; a fixed code's length"),
    "edge_correction": Option(False, (False, True), "keep the error on the side of the last edge"),
    "edge_threshold": Option(24, range(1, 256), "TH1: the least difference that is an edge"),
    "edge_tolerance": Option(2, range(64), "TH2: the largest error that is left uncorrected"),
}


def make_encoder(
    width: int, height: int, options: Mapping[str, OptionValue], threads: int
) -> SweepEncoder:
    def grade(plan: Plan) -> Grade:
        if options["codes"] == "fixed":
            return Grade(1)  # a coarser quantiser would save nothing
        return Grade(2 ** ((plan.qp - 4 * plan.mode) / 12))

    return SweepEncoder(DpcmKernel(width, height, options), grade)


def make_decoder(width: int, height: int, options: Mapping[str, OptionValue]) -> SweepDecoder:
    return SweepDecoder(DpcmKernel(width, height, options))
