"""The PQ segment and the J point of an averaged beat."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from models.signal.arrays import Doubles, Floats
from models.signal.compiling import any_int, compiled
from stream.exercise.averaging import R_AT
from stream.exercise.filters import apply_taps, first_between, running_max, size_of, slopes_of

_QUIET_SHARE: Final = 0.1
_QUIET_SAMPLES: Final = 5
_PLATEAU_SHARE: Final = 0.45
# Searched from 20 ms to 140 ms either side of the R peak.
_NEAREST: Final = 5
_FARTHEST: Final = 35
_STEEP_SHARE: Final = 0.3
_THREE_POINT_MEAN: Final = np.full(3, 1 / 3)


@dataclass(frozen=True, slots=True)
class Landmarks:
    """Sample positions within a cut beat. The defaults suit a narrow QRS."""

    pq_at: int = R_AT - 17
    j_at: int = R_AT + 12


@compiled
def _speed(beat: Doubles) -> Doubles:
    return size_of(slopes_of(apply_taps(beat, _THREE_POINT_MEAN.copy())))


def steep_span(beat: Floats) -> int:
    """Samples from the first steep part of the QRS to the last. A notch or plateau does not cut it short."""
    speed = _speed(beat.astype(np.float64, "C"))[R_AT - _FARTHEST : R_AT + _FARTHEST]
    return int(np.ptp(np.flatnonzero(speed >= _STEEP_SHARE * speed.max())))


def find_landmarks(beat: Floats) -> Landmarks:
    """The QRS lasts until all leads together have been quiet for 20 ms."""
    return Landmarks(*_find_quiet(beat.astype(np.float64, "C")))


@compiled
def _find_quiet(beat: Doubles) -> tuple[int, int]:
    speed = _speed(beat)
    unrest, size = running_max(speed, any_int(_QUIET_SAMPLES)), size_of(beat)
    top_speed = speed[R_AT - _FARTHEST : R_AT + _FARTHEST].max()
    top_size = size[R_AT - _FARTHEST : R_AT + _FARTHEST].max()
    # The floor of a broad S wave is quiet too, but far from the baseline.
    for at in range(len(unrest)):
        unrest[at] += top_speed * (size[at] > _PLATEAU_SHARE * top_size)
    before = _steps_to_quiet(unrest[R_AT - _NEAREST : R_AT - _FARTHEST : -1].copy(), top_speed)
    after = _steps_to_quiet(unrest[R_AT + _NEAREST : R_AT + _FARTHEST], top_speed)
    return R_AT - _NEAREST - before - 1, R_AT + _NEAREST + after - _QUIET_SAMPLES // 2


@compiled
def _steps_to_quiet(outward: Doubles, top_speed: float) -> int:
    # A steep ST segment is never quiet, so its calmest part stands in.
    return first_between(outward, -np.inf, max(_QUIET_SHARE * top_speed, 1.3 * outward.min()))
