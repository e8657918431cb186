import numpy as np
from numpy.typing import NDArray

from codec_ext.coder import Plan
from codec_ext.hybrid.common.state import State
from codec_ext.hybrid.encoder.faces.favour import Favours
from codec_ext.picture import Picture

class HybridEncoder(State):
    favours: Favours | None
    @property
    def coarsening(self) -> float: ...
    def keep_journal(self, capacity: int) -> NDArray[np.void]: ...
    def encode(self, picture: Picture, plan: Plan) -> bytes: ...
