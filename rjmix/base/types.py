"""Names for the types of arrays and paths."""

import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    FloatArray = NDArray[np.float64]
    IntArray = NDArray[np.integer[Any]]
else:  # so that `rjmix --help` need not load numpy
    FloatArray = IntArray = Any
PathLike = str | os.PathLike[str]
