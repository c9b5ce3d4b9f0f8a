"""Heart-rate variability over the last two minutes: RMSSD, and α1 without detrending."""

import math
from collections import deque
from typing import Final

import numpy as np

from models.signal.arrays import Bools, Doubles
from models.signal.compiling import any_int, compiled
from stream.exercise.alpha1.method import dfa_alpha1
from stream.exercise.filters import running_median
from stream.observations import LabelledBeat

_WINDOW_S: Final = 120
_RMSSD_NEEDS_S: Final = 60
_MAX_ARTEFACT_SHARE: Final = 0.05
_MAX_STEP_FROM_MEDIAN: Final = 0.3
_MAX_RR_S: Final = 3.0


class Variability:
    def __init__(self) -> None:
        self._ends_s: deque[float] = deque()
        self._rr_s: deque[float] = deque()
        self._is_normal: deque[bool] = deque()
        self._last: LabelledBeat | None = None
        self._first_s: float | None = None

    def on_beat(self, beat: LabelledBeat) -> None:
        last, self._last = self._last, beat
        if last is None:
            self._first_s = beat.t_s
            return
        self._ends_s.append(beat.t_s)
        self._rr_s.append(beat.t_s - last.t_s)
        self._is_normal.append(beat.label == last.label == "N" and not beat.follows_gap)

    def measure(self, now_s: float) -> tuple[float | None, float | None]:
        """RMSSD in ms and α1. Both are withheld when over 5 % of the time is not in normal intervals."""
        while self._ends_s and self._ends_s[0] < now_s - _WINDOW_S:
            self._ends_s.popleft()
            self._rr_s.popleft()
            self._is_normal.popleft()
        if self._first_s is None or now_s - self._first_s < _RMSSD_NEEDS_S or not self._rr_s:
            return None, None
        silent_s = max(now_s - self._ends_s[-1] - _MAX_RR_S, 0.0)
        least_span_s = min(now_s - self._first_s, _WINDOW_S) - _MAX_RR_S
        good_s, rmssd_ms = _sift(np.array(self._rr_s), np.array(self._is_normal), silent_s, least_span_s)
        if math.isnan(rmssd_ms):
            return None, None
        return rmssd_ms, dfa_alpha1(good_s) if now_s - self._first_s >= _WINDOW_S else None


@compiled
def _sift(rr_s: Doubles, is_normal: Bools, silent_s: float, least_span_s: float) -> tuple[Doubles, float]:
    """The good intervals, and their RMSSD in ms. That is NaN if they fill too little of the time."""
    usual_s, good_s = running_median(rr_s, any_int(7)), np.empty(len(rr_s))
    count = step_count = 0
    span_s, filled_s, squares, follows_good = silent_s, 0.0, 0.0, False
    for at, each_s in enumerate(rr_s):
        span_s += each_s
        is_good = is_normal[at] and abs(each_s - usual_s[at]) <= _MAX_STEP_FROM_MEDIAN * usual_s[at]
        if is_good:
            good_s[count], count = each_s, count + 1
            filled_s += each_s if each_s <= _MAX_RR_S else 0.0
        if is_good and follows_good:
            squares, step_count = squares + (each_s - rr_s[at - 1]) ** 2, step_count + 1
        follows_good = is_good
    is_enough = filled_s >= (1 - _MAX_ARTEFACT_SHARE) * max(span_s, least_span_s)
    return good_s[:count], 1000 * math.sqrt(squares / step_count) if is_enough else np.nan
