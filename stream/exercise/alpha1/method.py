"""DFA α1 by the method that its published thresholds rest on (Rogers et al. 2021, with Kubios's steps)."""

import math
from functools import lru_cache
from typing import Final

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dpbtrs

from models.signal.arrays import Bools, Doubles
from models.signal.compiling import compiled, ranked, vectorised
from stream.exercise.alpha1.spline import fit_spline
from stream.exercise.filters import running_median

_BOX_BEATS: Final = np.arange(4, 17)
_LOG_BOX: Final = np.log(_BOX_BEATS) - np.log(_BOX_BEATS).mean()
_SLOPE_WEIGHTS: Final = _LOG_BOX / (2 * _LOG_BOX @ _LOG_BOX)
# At this rate, this weight takes out what is slower than 0.035 Hz.
_GRID_HZ: Final = 4
_LAMBDA: Final = 500
_MEDIAN_BEATS: Final = 11
# In quartile deviations, as by Lipponen and Tarvainen 2019: 99.95 % of a normal distribution.
_OUTLYING: Final = 5.2
# In hard exercise the spread is little more than the error of timing.
_LEAST_OUTLYING_S: Final = 0.008
# Frequent ectopy widens the spread itself. So these shares of the usual interval are always too much.
_MAX_STEP: Final = 0.3
_MAX_STEP_IF_ECTOPIC: Final = 0.1
_MAX_CORRECTED_SHARE: Final = 0.05
_LEAST_INTERVALS: Final = 50


def dfa_alpha1(rr_s: Doubles) -> float | None:
    """Peng's short-term exponent over boxes of 4 to 16 beats. Boxes overlap, which steadies it."""
    if len(rr_s) - _BOX_BEATS[-1] + 1 < 2 * _BOX_BEATS[-1]:
        return None
    slope = _log_slope(np.ascontiguousarray(rr_s, np.float64))
    return None if math.isnan(slope) else slope


@compiled
def _log_slope(rr_s: Doubles) -> float:
    """Of the fluctuation against the size of the box. NaN if there is none."""
    walk, mean_s, total_s = np.empty(len(rr_s)), rr_s.mean(), 0.0
    for at in range(len(rr_s)):
        total_s += rr_s[at] - mean_s
        walk[at] = total_s
    slope = 0.0
    for at, variance in enumerate(_fluctuations(walk)):
        slope += _SLOPE_WEIGHTS[at] * math.log(variance) if variance >= 1e-12 else np.nan
    return slope


@vectorised
def _fluctuations(walk: Doubles) -> Doubles:
    """For each size of box, the mean variance about a straight line."""
    count, variances = len(walk) - _BOX_BEATS[-1] + 1, np.zeros(len(_BOX_BEATS))
    # Running sums down the longest box give the line fit of every shorter one.
    totals, moments, squares = np.zeros(count), np.zeros(count), np.zeros(count)
    for size in range(1, _BOX_BEATS[-1] + 1):
        newest, residue = walk[size - 1 :], 0.0
        for box in range(count):
            value = newest[box] - walk[box]
            totals[box] += value
            moments[box] += value * (size - 1)
            squares[box] += value * value
            trend = (moments[box] - totals[box] * (size - 1) / 2) ** 2 / (size * (size**2 - 1) / 12)
            residue += squares[box] - totals[box] ** 2 / size - trend
        if size >= _BOX_BEATS[0]:
            variances[size - _BOX_BEATS[0]] = residue / count / size
    return variances


def detrended_alpha1(rr_s: Doubles, is_normal: Bools, is_whole: Bools) -> float | None:
    """None if over 5 % is corrected. A normal interval has N at both ends, a whole one no lost sample."""
    if len(rr_s) < _LEAST_INTERVALS:
        return None
    corrected_s, share = correct_intervals(rr_s, is_normal, is_whole)
    return dfa_alpha1(detrend(corrected_s)) if share <= _MAX_CORRECTED_SHARE else None


def correct_intervals(rr_s: Doubles, is_normal: Bools, is_whole: Bools) -> tuple[Doubles, float]:
    """The intervals, and the share of the beats that were moved, added or taken out.

    Each run of bad ones gives way to as many as fit in its time, from a cubic spline through the good ones.
    So one rule mends an ectopic, a misplaced, a missed and an extra beat. A run at either end is left out.
    """
    rr_s = np.ascontiguousarray(rr_s)
    # A run of ectopic beats would be its own median, so the normal ones give it where they are the most.
    guides = np.flatnonzero(is_normal | (is_normal.mean() < 0.5))
    usual_s = np.interp(np.arange(len(rr_s)), guides, running_median(rr_s[guides], _MEDIAN_BEATS))
    is_bad, reach_s = _find_outliers(rr_s, usual_s, np.ascontiguousarray(is_normal))
    is_bad |= ~is_whole
    if not 0 < (bad_share := np.count_nonzero(is_bad) / len(is_bad)) <= 0.5:
        return rr_s, bad_share
    corrected_s, changed_count = _mend(rr_s, usual_s, is_bad, reach_s)
    return corrected_s, changed_count / len(corrected_s)


@compiled
def _find_outliers(rr_s: Doubles, usual_s: Doubles, is_normal: Bools) -> tuple[Bools, float]:
    """And how far from the usual one an interval may lie."""
    count = len(rr_s)
    off_s, steps_s, is_bad = np.zeros(count), np.zeros(count + 1), np.empty(count, np.bool_)
    for at in range(count):
        off_s[at], steps_s[at] = rr_s[at] - usual_s[at], rr_s[at] - rr_s[max(at - 1, 0)]
    reach_s, sudden_s = _outlying_from_s(off_s), _outlying_from_s(steps_s)
    for at in range(count):
        is_sudden = max(abs(steps_s[at]), abs(steps_s[at + 1])) > sudden_s
        most_s = (_MAX_STEP if is_normal[at] else _MAX_STEP_IF_ECTOPIC) * usual_s[at]
        is_bad[at] = (is_sudden and abs(off_s[at]) > reach_s) or abs(off_s[at]) > most_s
    return is_bad, reach_s


def _mend(rr_s: Doubles, usual_s: Doubles, is_bad: Bools, reach_s: float) -> tuple[Doubles, int]:
    """The intervals, and the count of the beats that changed."""
    ends_s, is_good = rr_s.cumsum(), ~is_bad
    knots_s, good_s = ends_s[is_good], rr_s[is_good]
    edges = np.flatnonzero(np.diff(is_bad, prepend=False, append=False)).reshape(-1, 2)
    nears_s = np.interp(ends_s[edges[:, 0]], knots_s, usual_s[is_good])
    # For each new interval: its end, the usual interval there, and how many good ones lie before it.
    new: list[tuple[float, float, int]] = []
    changed_count = bad_count = 0
    for (first, stop), near_s in zip(edges.tolist(), nears_s.tolist(), strict=True):
        length_s, end_s = sum(rr_s[first:stop].tolist()), ends_s.item(stop - 1)
        count = round(length_s / near_s)
        if first > 0 and stop < len(rr_s):
            place = first - bad_count
            new += [(end_s - length_s * back / count, near_s, place) for back in range(count)][::-1]
        changed_count += max(1, stop - first - 1, count - 1)
        bad_count += stop - first
    times_s, nears_s, places = np.array(new).reshape(-1, 3).T
    # Over a long run a spline swings wide.
    new_s = fit_spline(knots_s, good_s)(times_s).clip(nears_s - reach_s, nears_s + reach_s)
    return np.insert(good_s, places.astype(int), new_s), changed_count


def detrend(rr_s: Doubles) -> Doubles:
    """Less the trend by smoothness priors (Tarvainen et al. 2002), which is found on an even grid."""
    ends_s = np.cumsum(rr_s)
    grid_s = np.arange(ends_s[0], ends_s[-1] + 1 / _GRID_HZ, 1 / _GRID_HZ)
    trend_s, _ = dpbtrs(_smoother(len(grid_s)), np.interp(grid_s, ends_s, rr_s))
    return np.asarray(rr_s - np.interp(ends_s, grid_s, trend_s))


@lru_cache(maxsize=64)
def _smoother(count: int) -> Doubles:
    """Factored. Windows differ in length by only a few points, so it is seldom made."""
    rows = np.ones(count - 2)
    # The upper bands of I + λ² D'D, where D takes second differences.
    bands = _LAMBDA**2 * np.array([np.convolve(rows, taps) for taps in ((0, 0, 1), (0, -2, -2), (1, 4, 1))])
    bands[-1] += 1
    return np.asarray(cholesky_banded(bands))


@compiled
def _outlying_from_s(values_s: Doubles) -> float:
    in_order, last, spread_s = ranked(values_s), len(values_s) - 1, 0.0
    for place, sign in ((last / 4, -1), (3 * last / 4, 1)):
        low_s, high_s = in_order[math.floor(place)], in_order[math.ceil(place)]
        spread_s += sign * (low_s + place % 1 * (high_s - low_s))
    return max(_OUTLYING * spread_s / 2, _LEAST_OUTLYING_S)
