"""The default coder: motion compensation from the frame and the background, and a transform."""

from collections.abc import Mapping

from codec_ext.coder import FrameDecoder, FrameEncoder, Option, OptionValue
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.hybrid.encoder.frame_encoder import HybridEncoder

OPTIONS = {
    "background": Option(True, (False, True), "learn the background and predict from it"),
}


def make_encoder(
    width: int, height: int, options: Mapping[str, OptionValue], threads: int
) -> FrameEncoder:
    return HybridEncoder(width, height, bool(options["background"]), threads)


def make_decoder(width: int, height: int, options: Mapping[str, OptionValue]) -> FrameDecoder:
    return HybridDecoder(width, height, bool(options["background"]), 1)
