"""How the networks are told of something that is nearly sure."""

import math

from models.signal.compiling import compiled


@compiled
def as_doubt(sureness: float) -> float:
    """A probability or a correlation, on a scale that is fine near 1."""
    return -1 - 0.6 * math.log(1.01 - min(sureness, 1.0))
