from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from codec_ext.memory import Memory
from codec_ext.picture import Picture

TOOLS: dict[str, int]

class State:
    def __init__(
        self,
        width: int,
        height: int,
        background: bool,
        threads: int = 1,
        without: Collection[str] = (),
    ) -> None: ...
    @property
    def memory(self) -> Memory: ...
    def picture(self) -> Picture: ...
    def prime(self, picture: Picture) -> None: ...
    def background(self) -> Picture | None: ...
    def origins(self) -> NDArray[np.uint8]: ...
