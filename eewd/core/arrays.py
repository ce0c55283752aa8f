"""Array types."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Samples = NDArray[np.float32]
Value = TypeVar("Value", float, Floats)
