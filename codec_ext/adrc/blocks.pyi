from collections.abc import Mapping

from codec_ext.cells.kernel import Kernel
from codec_ext.coder import OptionValue

class AdrcKernel(Kernel):
    def __init__(self, width: int, height: int, options: Mapping[str, OptionValue]) -> None: ...
