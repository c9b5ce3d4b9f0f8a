"""What tells an atrial beat from a sinus one: its P wave and its timing, each against the person's own.

Every number is a comparison within the person, so that none says who the person is.
"""

import math
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from models.beats.matching import R_COLUMN
from models.signal.arrays import Doubles, Floats
from models.signal.compiling import compiled
from models.signal.records import as_records

# From 256 to 56 ms before the R peak.
_P_START: Final = R_COLUMN - 32
_P_LENGTH: Final = 25
_P_FEATURES: Final = 11
# The log of an interval is said to repeat if it does so within each of these.
_TOLERANCES: Final = (0.015, 0.04, 0.1, 0.22)
_MEMORIES_BEATS: Final = (12, 64)
_SWAYS: Final = len(_TOLERANCES) + 3
ATRIAL_FEATURES: Final = _P_FEATURES + len(_MEMORIES_BEATS) * _SWAYS + 3

_CONDUCTED_FROM: Final = 0.8
_EARLY_BELOW: Final = 0.86
_SINUS, _EARLY = range(2)


@dataclass(slots=True)
class _Course:
    sinus_count: int = 0
    early_count: int = 0
    conducted_streak: int = 0
    change_count: int = 0
    last_log_rr: float = 0.0
    earlier_log_rr: float = 0.0
    least_change: float = 0.03
    """About the lower third of the changes from one interval to the next, which ectopy leaves alone."""
    last_distance: float = 0.0
    last_likeness: float = 0.0
    distance_trend: float = 0.0


def know_no_atria(lead_count: int) -> tuple[Doubles, Doubles, Doubles, NDArray[Any]]:
    """The mean P waves of sinus and of early beats; each lead's scatter; how intervals sway; the rest."""
    return (
        np.zeros((2, lead_count, _P_LENGTH)),
        np.full(lead_count, 0.05),
        np.zeros((len(_MEMORIES_BEATS), _SWAYS)),
        as_records(_Course(), 1),
    )


@compiled
def _p_waves(shapes: Floats, channel: int) -> Doubles:
    """Without level and tilt, which are the T wave's and the baseline's."""
    waves, middle = np.empty((len(shapes), _P_LENGTH)), (_P_LENGTH - 1) / 2
    for lead in range(len(shapes)):
        source, level, tilt = shapes[lead, channel, _P_START:], 0.0, 0.0
        for at in range(_P_LENGTH):
            level += source[at] / _P_LENGTH
            tilt += source[at] * (at - middle) * 12 / (_P_LENGTH**3 - _P_LENGTH)
        for at in range(_P_LENGTH):
            waves[lead, at] = source[at] - level - tilt * (at - middle)
    return waves


@compiled
def _compare_p_waves(
    own: Doubles, following: Doubles, means: Doubles, scatter: Doubles, course: _Course, out: Floats
) -> None:
    """In units of each lead's scatter, so that a noisy lead has little say."""
    distance = next_distance = product = sinus_size = own_size = along = early_size = 0.0
    for lead in range(len(own)):
        weight = 1 / ((scatter[lead] + 1e-4) * own.size)
        for at in range(_P_LENGTH):
            sinus = means[_SINUS, lead, at]
            change, early_change = own[lead, at] - sinus, means[_EARLY, lead, at] - sinus
            distance += weight * change**2
            next_distance += weight * (following[lead, at] - sinus) ** 2
            product += weight * own[lead, at] * sinus
            sinus_size += weight * sinus**2
            own_size += weight * own[lead, at] ** 2
            along += weight * change * early_change
            early_size += weight * early_change**2
    likeness, knows_early = product / math.sqrt(sinus_size * own_size + 1e-9), course.early_count > 0
    out[0], out[1] = 0.5 * math.log(distance + 0.1), 2 * likeness - 1
    out[2], out[3] = 0.5 * math.log(sinus_size + 0.1) - 0.7, 0.5 * math.log(next_distance + 0.1)
    out[4], out[5], out[6] = course.last_distance, course.last_likeness, course.distance_trend
    out[7] = knows_early * 1.5 * math.tanh(along / (early_size + 1))
    out[8] = knows_early * 0.5 * math.log(early_size + 0.1)
    out[9], out[10] = 1 / math.sqrt(1 + course.early_count), 1 / math.sqrt(1 + course.sinus_count)
    course.last_distance, course.last_likeness = out[0], out[1]
    course.distance_trend += 0.2 * (out[0] - course.distance_trend)


@compiled
def _learn_p_wave(own: Doubles, is_early: bool, means: Doubles, scatter: Doubles, course: _Course) -> None:
    course.early_count += is_early
    course.sinus_count += not is_early
    mean = means[_EARLY if is_early else _SINUS]
    pace = max(1 / course.early_count, 0.1) if is_early else max(1 / course.sinus_count, 0.05)
    for lead in range(len(own)):
        distance = 0.0
        for at in range(_P_LENGTH):
            distance += (own[lead, at] - mean[lead, at]) ** 2 / _P_LENGTH
            mean[lead, at] += pace * (own[lead, at] - mean[lead, at])
        if not is_early and course.sinus_count > 1:
            believed = min(distance, 4 * scatter[lead] + 1e-4)
            scatter[lead] += max(1 / (course.sinus_count - 1), 0.05) * (believed - scatter[lead])


@compiled
def _learn_sway(log_rr: float, is_early: bool, sways: Doubles, course: _Course) -> None:
    """AF repeats no interval, sinus rhythm between ectopic beats does, and bigeminy every second one."""
    change, second_change = abs(log_rr - course.last_log_rr), abs(log_rr - course.earlier_log_rr)
    course.change_count += 1
    for number, memory_beats in enumerate(_MEMORIES_BEATS):
        sway, pace = sways[number], 1 / min(course.change_count, memory_beats)
        for place, tolerance in enumerate(_TOLERANCES):
            sway[place] += pace * (2 * (change < tolerance) - 1 - sway[place])
        sway[-3] += pace * (2 * (second_change < _TOLERANCES[1]) - 1 - sway[-3])
        sway[-2] += pace * (6 * min(change, 0.5) - sway[-2])
        sway[-1] += pace * (3 * is_early - sway[-1])
    step = max(1 / course.change_count, 0.1)
    course.least_change *= math.exp(step * (0.33 - (change + 0.004 < course.least_change)))


@compiled
def describe_atria(
    known: tuple[Any, ...],
    shapes: Floats,
    intervals_s: tuple[float, float, float],
    likeness: float,
    out: Floats,
) -> None:
    """Fill `out` for a window's shapes, and then learn from its beat if that was conducted as usual.

    The intervals are the one before the beat, the one after it, and the sinus interval.
    """
    means, scatter, sways, course = known[0], known[1], known[2], known[3][0]
    before_s, after_s, sinus_s = intervals_s
    own, log_rr = _p_waves(shapes, 0), math.log(before_s)
    _compare_p_waves(own, _p_waves(shapes, shapes.shape[1] - 1), means, scatter, course, out)
    for place, value in enumerate(sways.ravel()):
        out[_P_FEATURES + place] = value
    last_log_rr = course.last_log_rr if course.sinus_count else log_rr
    out[-3] = math.log(course.least_change / 0.03)
    out[-2] = 0.5 * math.asinh((log_rr - last_log_rr) / course.least_change)
    out[-1] = 0.5 * math.asinh((math.log(after_s) - log_rr) / course.least_change)

    is_early = before_s < _EARLY_BELOW * sinus_s
    course.conducted_streak = course.conducted_streak + 1 if likeness > _CONDUCTED_FROM else 0
    if course.conducted_streak:
        _learn_p_wave(own, is_early, means, scatter, course)
    if course.conducted_streak >= 3:
        _learn_sway(log_rr, is_early, sways, course)
    course.last_log_rr, course.earlier_log_rr = log_rr, last_log_rr
