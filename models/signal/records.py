"""Named numbers that compiled code can change."""

from dataclasses import astuple, fields
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


def as_records(value: Any, count: int) -> NDArray[Any]:
    """So many copies of a dataclass of numbers."""
    return np.array([astuple(value)] * count, _record_type(value.__class__))


@cache
def _record_type(kind: Any) -> np.dtype[Any]:
    """One for all, or numba would compare their fields at each call."""
    return np.dtype([(field.name, field.type) for field in fields(kind)])
