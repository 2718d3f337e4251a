"""Names for arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Array = NDArray[Any]

INT32_MAX = 2**31 - 1
