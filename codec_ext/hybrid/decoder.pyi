from codec_ext.coder import Mode
from codec_ext.hybrid.state import State
from codec_ext.picture import Picture

class HybridDecoder(State):
    def decode(self, data: bytes, mode: Mode, isolated: bool) -> Picture: ...
