"""Where the P wave begins, the QRS begins and ends, and the T wave ends, in an averaged cycle.

Places and lengths are in samples of 4 ms. The limits were chosen on the odd-numbered records of LUDB.
"""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np

from models.signal.arrays import Doubles
from models.signal.compiling import any_int, compiled, place_of_highest
from stream.exercise.filters import apply_taps, bell, first_between, running_max, size_of, slopes_of
from stream.exercise.intervals.cycle import CYCLE_LENGTH, PEAK_AT, Cycle, is_clean, qrs_size

_QRS_REACH: Final = 42
# Shares of the top speed of the QRS, under which the trace is quiet.
_QUIET_BEFORE: Final = 0.07
_QUIET_AFTER: Final = 0.07
_QUIET_SAMPLES: Final = 7
_STEEP: Final = 0.3
_OVER_FLOOR: Final = 2.3
_P_BLUR: Final = 2.0
_QRS_SLOPE_TAPS: Final = bell(1.3, as_slope=True)
_T_TAPS, _P_TAPS, _P_TREND_TAPS = bell(3.5), bell(_P_BLUR), bell(12)
# A lead is scaled to its QRS, and turned down by this many of its standard errors.
_NOISE_WEIGHT: Final = 30.0
_T_TAIL: Final = 24
_MIN_T: Final = 0.02
_MIN_P: Final = 0.02
# T is sought up to 100 ms ahead of the next QRS. If it ends within 150 ms of that, P has begun.
_P_ROOM: Final = 25
_SHORTEST_T_TO_Q: Final = 38
_MAX_TAIL_SPEED: Final = 0.3
# Those records score alike from 0.14 to 0.55, and this is the middle.
_MAX_OVERSHOOT: Final = 0.35
_LONGEST_PR: Final = 95


@dataclass(frozen=True, slots=True, kw_only=True)
class Waves:
    p_onset: float | None
    qrs_onset: float
    qrs_end: float
    t_end: float | None


def find_waves(cycle: Cycle) -> Waves | None:
    """None if not even the QRS stands out."""
    leads, noise = _scale_clean_leads(cycle.samples, cycle.errors)
    if not len(leads):
        return None
    qrs = _find_qrs(leads, _QRS_SLOPE_TAPS)
    if math.isnan(qrs[0] + qrs[1]):
        return None
    onset, end = round(qrs[0]), round(qrs[1])
    leads = leads - leads[:, onset - 4 : onset].sum(axis=1, keepdims=True) / 4
    usual_qt = _usual_qt(cycle.rr)
    t_end = _find_t_end(leads, onset, end, cycle.rr, usual_qt, noise, _T_TAPS)
    earliest = onset - min(_LONGEST_PR, round(cycle.rr + onset - (t_end or onset + usual_qt)))
    return Waves(
        p_onset=_find_p_onset(leads, max(earliest, 0), onset, noise, _P_TAPS, _P_TREND_TAPS),
        qrs_onset=qrs[0],
        qrs_end=qrs[1],
        t_end=t_end,
    )


@compiled
def _scale_clean_leads(samples: Doubles, errors: Doubles) -> tuple[Doubles, float]:
    """And their noise on that scale."""
    leads, count, power = np.empty(samples.shape), 0, 0.0
    for lead in range(len(samples)):
        if is_clean(samples[lead], errors[lead]):
            scale = qrs_size(samples[lead]) + _NOISE_WEIGHT * errors[lead]
            for at in range(samples.shape[1]):
                leads[count, at] = samples[lead, at] / scale
            count, power = count + 1, power + (errors[lead] / scale) ** 2
    return leads[:count], math.sqrt(power / max(count, 1))


def _usual_qt(rr: float) -> float:
    """At a QTc of 400 ms."""
    return float(100 * (rr / 250) ** (1 / 3))


@compiled
def _find_qrs(leads: Doubles, taps: Doubles) -> tuple[float, float]:
    """It reaches out from its steep parts until all leads together have been quiet for 28 ms. NaN if not."""
    speed = size_of(apply_taps(leads, taps))
    top, near = speed[PEAK_AT - 25 : PEAK_AT + 25].max(), speed[PEAK_AT - 25 : PEAK_AT + 30]
    first = PEAK_AT - 25 + first_between(near, _STEEP * top, np.inf)
    last = PEAK_AT + 29 - first_between(near[::-1].copy(), _STEEP * top, np.inf)
    unrest = running_max(speed, any_int(_QUIET_SAMPLES))
    before = _way_to_edge(unrest[first : PEAK_AT - _QRS_REACH : -1].copy(), top, _QUIET_BEFORE)
    return first - before, last + _way_to_edge(unrest[last : PEAK_AT + _QRS_REACH], top, _QUIET_AFTER)


@compiled
def _way_to_edge(outward: Doubles, top: float, quiet_share: float) -> float:
    limit = max(quiet_share * top, _OVER_FLOOR * outward.min())
    step = first_between(outward, -np.inf, limit)
    if limit > _STEEP * top or step == 0:
        return np.nan
    return float(step - (limit - outward[step]) / (outward[step - 1] - outward[step]) - _QUIET_SAMPLES // 2)


@compiled
def _corner(leads: Doubles, steepest: int, flat: int) -> int:
    """Where a flank meets the baseline: the point between the two that spans the largest trapezium."""
    reach, direction = abs(flat - steepest), 1 if flat > steepest else -1
    areas = np.zeros(reach)
    for step in range(reach):
        for lead in range(len(leads)):
            top = leads[lead, steepest]
            areas[step] += (leads[lead, flat] - top) * (leads[lead, steepest + direction * step] - top)
        areas[step] *= 2 * reach - step
    return steepest + direction * place_of_highest(areas)


@compiled
def _without_qrs(leads: Doubles, start: int, stop: int, taps: Doubles) -> Doubles:
    """Smoothed, and held level outside the span, so that the QRS does not smear into it."""
    held = np.empty(leads.shape)
    for lead in range(len(leads)):
        for at in range(leads.shape[1]):
            held[lead, at] = leads[lead, min(max(at, start), stop)]
    return apply_taps(held, taps)


@compiled
def _product_at(one: Doubles, one_at: int, other: Doubles, other_at: int) -> float:
    """Over the leads."""
    total = 0.0
    for lead in range(len(one)):
        total += one[lead, one_at] * other[lead, other_at]
    return total


@compiled
def _find_t_end(
    leads: Doubles, onset: int, end: int, rr: float, usual: float, noise: float, taps: Doubles
) -> float | None:
    """`usual` is a QT. None for a flat or biphasic T wave, and for one that the next P wave cuts short."""
    last = min(round(onset + rr) - _P_ROOM, CYCLE_LENGTH - 1)
    first, latest = max(end + 10, onset + round(0.6 * usual)), min(onset + round(1.35 * usual), last - 10)
    if latest - first < 5:
        return None
    smooth = _without_qrs(leads, end + 2, last, taps)
    slopes, size = slopes_of(smooth), size_of(smooth)
    # How fast the trace heads back to the baseline, favouring a large wave over a U or P wave.
    returning = np.empty(latest - first)
    for at in range(first, latest):
        returning[at - first] = -_product_at(slopes, at, smooth, at)
    steepest = first + place_of_highest(returning)
    if steepest == first:
        return None
    speed = size_of(slopes)
    steepest += place_of_highest(speed[steepest : min(steepest + 8, latest)])
    if size[first:latest].max() < max(_MIN_T, 4 * noise):
        return None
    tail = speed[steepest + 1 : min(steepest + _T_TAIL, last) + 1]
    if tail.min() > _MAX_TAIL_SPEED * speed[steepest]:
        return None
    t_end = _corner(smooth, steepest, steepest + 2 + first_between(tail[1:], -np.inf, tail[1:].min()))
    # Past the baseline, this was a depressed ST rising into T, or the first half of a biphasic T.
    peak = first + place_of_highest(size[first:steepest])
    if -_product_at(smooth, peak, smooth, t_end) > _MAX_OVERSHOOT * _product_at(smooth, peak, smooth, peak):
        return None
    return float(t_end) if onset + rr - t_end >= _SHORTEST_T_TO_Q else None


@compiled
def _find_p_onset(
    leads: Doubles, earliest: int, onset: int, noise: float, taps: Doubles, trend_taps: Doubles
) -> float | None:
    """None without a P wave that rises from a quiet baseline."""
    if onset - earliest < _SHORTEST_T_TO_Q:
        return None
    smooth = _without_qrs(leads, any_int(0), onset - 3, taps)
    bumps = _without_qrs(leads, earliest, onset - 3, trend_taps)
    for lead in range(len(leads)):
        for at in range(leads.shape[1]):
            bumps[lead, at] -= smooth[lead, at]
    peak = earliest + 8 + place_of_highest(size_of(bumps)[earliest + 8 : onset - 10])
    speed = size_of(slopes_of(smooth))
    start = max(peak - 25, earliest)
    top = speed[start + 4 : peak + 1].max()
    steep = start + 4 + first_between(speed[start + 4 : peak + 1], 0.6 * top, np.inf)
    flat = max(steep - 10, earliest)
    rise = 0.0
    for lead in range(len(leads)):
        rise += (smooth[lead, peak] - smooth[lead, flat]) ** 2
    is_seen = math.sqrt(rise / len(leads)) > max(_MIN_P, 5 * noise)
    if not is_seen or speed[flat:steep].min() > 0.35 * top:
        return None
    # Smoothing draws a corner outward.
    return _corner(smooth, steep, flat) + _P_BLUR
