from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from codec_ext.cells.grid import Samples
from codec_ext.cells.kernel import Kernel
from codec_ext.coder import OptionValue

FORMS: tuple[str, ...]
FILTER_SHAPE: tuple[int, int, int]
FILTER_ONE: int

def classes_of(parents: Samples) -> NDArray[np.int16]: ...

class PyramidKernel(Kernel):
    def __init__(self, width: int, height: int, options: Mapping[str, OptionValue]) -> None: ...
