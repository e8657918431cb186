from codec_ext.coder import Plan
from codec_ext.hybrid.state import State
from codec_ext.picture import Picture

class HybridEncoder(State):
    def encode(self, picture: Picture, plan: Plan) -> bytes: ...
