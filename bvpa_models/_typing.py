"""Type aliases shared by every layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rows = Sequence[Sequence[str]]
Random = np.random.Generator | np.random.RandomState
