"""The types of a file's rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Ints = NDArray[Any]  # of whichever width suffices, as files have millions of rows
