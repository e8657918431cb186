from typing import Any

from numpy.typing import NDArray

def crc32(data: bytes | NDArray[Any]) -> int: ...
