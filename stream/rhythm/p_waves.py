"""Tells P waves from beats when the ventricles stand still.

The detector scales each lead to what it has lately seen, so with no QRS left it soon reports the P waves.
They are small and blunt, and stand alone. A beat whose gain has fallen keeps its own P and T waves.
"""

import math
from typing import Final

import numpy as np
from msgspec.structs import replace

from models.rhythm.reader import Evidence
from models.signal.arrays import ANALYSIS_HZ, Doubles, Floats
from models.signal.compiling import any_int, compiled, span_of
from models.signal.summing import sum_runs
from stream.signal.buffers import Signal

_SEEN_AFTER_S: Final = 0.336
_SAMPLES_A_POINT: Final = 3
_POINT_S: Final = _SAMPLES_A_POINT / ANALYSIS_HZ
# Points from 240 ms before the centre of the complex to `_SEEN_AFTER_S`.
_POINTS: Final = 48
_QRS_START: Final = 13
_QRS_STOP: Final = 27
_AROUND: Final = (slice(_QRS_START), slice(_QRS_STOP, None))
_SMALL: Final = 0.3
# The largest step between points, over the swing. A wave 80 ms wide has about 0.4.
_BLUNT: Final = 0.5
# The share of the usual P and T waves that is found around it.
_ALONE: Final = 0.45
_WHOLE: Final = 0.93
# A complex speaks for the time until the label of the next is due.
_VOUCHES_S: Final = 2.5
_PACE: Final = 0.1


@compiled
def _learn(samples: Floats, shapes: Doubles, usual_swing: float) -> float:
    """Move `shapes` towards this beat, and give the new usual swing. One spike moves neither far."""
    points, largest = sum_runs(samples, any_int(_SAMPLES_A_POINT)), 0.0
    for lead in range(len(points)):
        mean, swing = points[lead].mean(), span_of(points[lead, _QRS_START:_QRS_STOP])
        if swing > 0 and math.isfinite(mean):
            largest = max(largest, swing)
            for at in range(_POINTS):
                share = min(max((points[lead, at] - mean) / swing, -2.0), 2.0)
                shapes[lead, at] += _PACE * (share - shapes[lead, at])
    if not usual_swing:
        return largest
    return usual_swing + _PACE * (min(largest, 2 * usual_swing) - usual_swing)


def _surroundings(points: Doubles) -> Doubles:
    return np.concatenate([_without_trend(points[part]) for part in _AROUND])


def _without_trend(points: Doubles) -> Doubles:
    places = np.arange(len(points))
    return np.asarray(points - np.polyval(np.polyfit(places, points, 1), places))


class PWaveCheck:
    """A second witness beside the rhythm network, which can mistake a P wave and a smooth, wide QRS."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._shapes = np.zeros((len(signal.info.leads), _POINTS))
        self._swing = 0.0
        self.alone_s = -math.inf
        """When the last P wave was that had no QRS."""
        self.whole_s = -math.inf
        """When the last complex was that had the shape of the person's beat, from P to T."""

    def look_at(self, t_s: float, *, may_be_p_wave: bool, may_learn: bool) -> None:
        """Judge the complex at that time, if it is small or in doubt."""
        start_s = t_s + _SEEN_AFTER_S - _POINTS * _POINT_S
        samples = self._signal.read(start_s, t_s + _SEEN_AFTER_S)
        lead, swing = _largest(samples)
        is_small = swing < _SMALL * self._swing
        if (is_small or may_be_p_wave) and swing > 0:
            self._judge(
                t_s, sum_runs(samples, _SAMPLES_A_POINT)[lead] / swing, self._shapes[lead], is_small=is_small
            )
        if may_learn and self.alone_s != t_s:
            self._swing = _learn(samples, self._shapes, self._swing)

    def _judge(self, t_s: float, seen: Doubles, shape: Doubles, *, is_small: bool) -> None:
        if not np.isfinite(seen).all():
            return
        usual = _surroundings(shape)
        if _surroundings(seen) @ usual < _ALONE * (usual @ usual):
            if is_small and np.abs(np.diff(seen[_QRS_START:_QRS_STOP])).max() < _BLUNT:
                self.alone_s = t_s
        elif _likeness(_without_trend(seen), _without_trend(shape)) > _WHOLE:
            self.whole_s = t_s

    def correct(self, verdict: Evidence, now_s: float) -> Evidence:
        """There is no arrest while whole beats come, and lone P waves are no VT."""
        if now_s - self.whole_s < _VOUCHES_S:
            return replace(verdict, arrest=0.0, sinus=verdict.sinus + verdict.arrest)
        if now_s - self.alone_s < _VOUCHES_S:
            return replace(verdict, vt=0.0, arrest=verdict.arrest + verdict.vt)
        return verdict


def _likeness(one: Doubles, other: Doubles) -> float:
    return float(one @ other / math.sqrt((one @ one) * (other @ other) + 1e-30))


@compiled
def _largest(samples: Floats) -> tuple[int, float]:
    """The lead on which the complex is largest, and its swing there."""
    points, best, largest = sum_runs(samples, any_int(_SAMPLES_A_POINT)), 0, 0.0
    for lead in range(len(points)):
        swing = span_of(points[lead, _QRS_START:_QRS_STOP])
        if swing > largest:
            best, largest = lead, swing
    return best, largest
