"""Hierarchical coding with error-cancelling quantisation (JP3797502B2)."""

from collections.abc import Mapping

from codec_ext.cells.sweep import Grade, SweepDecoder, SweepEncoder
from codec_ext.coder import Option, OptionValue, Plan
from codec_ext.pyramid.layers import FORMS, PyramidKernel

OPTIONS = {
    "form": Option("adaptive", FORMS, "what a lower layer's samples are coded against"),
    "layers": Option(3, range(2, 6), "resolutions, each half the one below"),
    "cancelling": Option(True, (False, True), "quantise so as to cancel the parent's error"),
    "finer_upper_layers": Option(True, (False, True), "halve the quantiser's width at each layer"),
    "finest_layer": Option(
        0, range(5), "stop at this layer; 0 is the whole picture", receiver_may_set=True
    ),
}


def make_encoder(
    width: int, height: int, options: Mapping[str, OptionValue], threads: int
) -> SweepEncoder:
    def grade(plan: Plan) -> Grade:
        # Each mode thins the samples by shedding one more layer.
        finest_layer = max(int(options["finest_layer"]), plan.mode)
        return Grade(2 ** ((plan.qp - 5 * plan.mode) / 10), finest_layer)

    return SweepEncoder(PyramidKernel(width, height, options), grade)


def make_decoder(width: int, height: int, options: Mapping[str, OptionValue]) -> SweepDecoder:
    return SweepDecoder(PyramidKernel(width, height, options), int(options["finest_layer"]))
