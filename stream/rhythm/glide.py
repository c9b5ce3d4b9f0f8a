"""Tells sinus tachycardia from atrial flutter by the course of the rate.

In effort, tall P and T waves run together like flutter waves, and the rhythm network remembers too little to
see through that. But flutter begins at a stroke and keeps its rate, and only the sinus node glides.
"""

from collections import deque
from statistics import median
from typing import Final

from msgspec.structs import replace

from models.rhythm.reader import Evidence

_INTERVALS_A_READING: Final = 5
# A change of more than this is a step if it comes from one reading to the next, and otherwise a glide.
_CHANGE: Final = 1.06
# A rate that is back sooner was miscounted, or upset by ectopy.
_READINGS_A_STEP: Final = 3
# Flutter that begins without a step is seen once its fixed rate has lasted this long.
_MEMORY_S: Final = 120.0
_WORTH_CORRECTING: Final = 0.05


class GlideCheck:
    def __init__(self) -> None:
        self._newest_s: list[float] = []
        self._readings: deque[tuple[float, float]] = deque()
        """The time and the median interval of each, since the last step."""
        self._stray_count = 0

    def add(self, t_s: float, rr_s: float) -> None:
        self._newest_s.append(rr_s)
        if len(self._newest_s) < _INTERVALS_A_READING:
            return
        readings, median_s = self._readings, median(self._newest_s)
        self._newest_s.clear()
        if readings and not 1 / _CHANGE < median_s / readings[-1][1] < _CHANGE:
            self._stray_count += 1
            if self._stray_count < _READINGS_A_STEP:
                return
            readings.clear()
        self._stray_count = 0
        readings.append((t_s, median_s))
        while readings[0][0] < t_s - _MEMORY_S:
            readings.popleft()

    def correct(self, verdict: Evidence) -> Evidence:
        if verdict.flutter < _WORTH_CORRECTING or self._stray_count or not self._has_glided():
            return verdict
        return replace(verdict, flutter=0.0, sinus=verdict.sinus + verdict.flutter)

    def _has_glided(self) -> bool:
        medians_s = [median_s for _, median_s in self._readings]
        return bool(medians_s) and max(medians_s) > _CHANGE * min(medians_s)
