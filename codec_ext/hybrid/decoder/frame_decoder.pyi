import numpy as np
from numpy.typing import NDArray

from codec_ext.coder import Mode
from codec_ext.hybrid.common.state import State
from codec_ext.picture import Picture

class HybridDecoder(State):
    def decode(self, data: bytes, mode: Mode, isolated: bool) -> Picture: ...
    def decode_for_training(
        self, data: bytes, mode: Mode
    ) -> tuple[Picture, list[NDArray[np.intc]]]: ...
    def probabilities(self) -> list[float]: ...
