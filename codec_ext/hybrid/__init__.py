"""The default coder: motion compensation from the frame and the background, and a transform."""

from collections.abc import Mapping

from codec_ext.coder import FrameDecoder, FrameEncoder, Option, OptionValue
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.hybrid.encoder.faces.favour import Favours
from codec_ext.hybrid.encoder.frame_encoder import HybridEncoder

OPTIONS = {
    "background": Option(True, (False, True), "learn the background and predict from it"),
    "favour_faces": Option(False, (False, True), "spend most on faces, then on hands"),
}


def make_encoder(
    width: int, height: int, options: Mapping[str, OptionValue], threads: int
) -> FrameEncoder:
    encoder = HybridEncoder(width, height, bool(options["background"]), threads)
    if options["favour_faces"]:
        encoder.favours = Favours(width, height)
    return encoder


def make_decoder(width: int, height: int, options: Mapping[str, OptionValue]) -> FrameDecoder:
    return HybridDecoder(width, height, bool(options["background"]), 1)
