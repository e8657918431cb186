import numpy as np
from numpy.typing import NDArray

from codec_ext.picture import Picture

def blend(
    plane: Picture, side: int, known: NDArray[np.bool_], fill: NDArray[np.float32]
) -> None: ...
