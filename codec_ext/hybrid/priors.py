"""Where the adaptive contexts start."""

import numpy as np
from numpy.typing import NDArray


def initial_contexts(count: int) -> NDArray[np.uint16]:
    """Return each context's quick and slow chance of a zero."""
    return np.full((count, 2), 1 << 15, np.uint16)
