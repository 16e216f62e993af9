"""Names for the types of arrays and paths."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.integer[Any]]
PathLike = str | os.PathLike[str]
