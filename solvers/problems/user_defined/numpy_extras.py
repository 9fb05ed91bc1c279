"""NumPy that cost functions often use, and that Numba lacks."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload


@overload(np.ix_, strict=False)
def _ix(rows: Any, columns: Any) -> Any:
    if all(isinstance(each, types.Array) and isinstance(each.dtype, types.Integer) for each in (rows, columns)):
        return lambda rows, columns: (np.expand_dims(rows, 1), np.expand_dims(columns, 0))
    return None
