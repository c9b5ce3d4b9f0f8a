"""From QRS evidence to R peaks: adaptive thresholds, T-wave rejection and search-back."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.qrs.layout import LAG_SAMPLES, SAMPLES_PER_STEP
from models.signal.arrays import ANALYSIS_HZ, Doubles, Floats
from models.signal.compiling import compiled, median_of
from models.signal.layers import follow_on
from models.signal.records import as_records

REFRACTORY = 0.19 * ANALYSIS_HZ
_T_WAVE_REACH = 0.36 * ANALYSIS_HZ
_LONGEST_RR = 3.0 * ANALYSIS_HZ
_SEARCH_BACK_AFTER_RR = 1.5
_KEPT_INTERVALS = 8

_THRESHOLD = 0.45
_ON_TIME_THRESHOLD = 0.25
DOUBTFUL_THRESHOLD = 0.65
_SEARCH_BACK_THRESHOLD = 0.12
# Where the last beats were surer than this, the signal is clean and an early complex is ectopy.
_CLEAN_EVIDENCE = 0.93


class Peak(NamedTuple):
    """Positions count samples at the analysis rate."""

    position: float
    known_at: int
    evidence: float


@compiled
def _local_maxima(evidence: Floats, steps_before: int, tail: Floats) -> Doubles:
    """Where the mean of three steps peaks: position, the sample count that shows it, and that mean."""
    held = follow_on(tail.ravel(), evidence.ravel()).reshape(-1, 2)
    first_step = steps_before - len(tail)
    found = np.empty((len(held), 3))
    count = 0
    for at in range(2, len(held) - 2):
        total = held[at - 1, 0] + held[at, 0] + held[at + 1, 0]
        rises, falls = held[at + 1, 0] > held[at - 2, 0], held[at + 2, 0] <= held[at - 1, 0]
        # On a plateau the sums tie, and the offset tells the middle step.
        plateau = total > 2.7 and held[at, 1] <= 0.5
        if total < 3 * _SEARCH_BACK_THRESHOLD or not ((rises and falls) or plateau):
            continue
        step = float(first_step + at + 1)
        for near in range(-1, 2):
            step += held[at + near, 0] / total * (near + min(max(held[at + near, 1], -2.0), 2.0))
        found[count, 0] = step * SAMPLES_PER_STEP - LAG_SAMPLES
        found[count, 1] = (first_step + at + 3) * SAMPLES_PER_STEP
        found[count, 2] = total / 3
        count += 1
    return found[:count]


@dataclass(slots=True)
class _Course:
    steps: int = 0
    last: float = -math.inf
    interval_count: int = 0
    rr: float = _LONGEST_RR
    is_regular: bool = False
    recent_evidence: float = 1.0
    spare_position: float = 0.0
    spare_known_at: int = 0
    spare_evidence: float = 0.0
    """Of the best candidate that was passed over since the last peak, and 0 if there is none."""


def know_no_peaks() -> tuple[Floats, NDArray[Any], Doubles]:
    return np.zeros((4, 2), np.float32), as_records(_Course(), 1), np.zeros(_KEPT_INTERVALS)


def as_peaks(rows: Doubles) -> list[Peak]:
    return [Peak(position, int(known_at), evidence) for position, known_at, evidence in rows.tolist()]


@compiled
def pick(evidence: Floats, tail: Floats, courses: NDArray[Any], intervals: Doubles) -> Doubles:
    """A row for each `Peak`."""
    course = courses[0]
    candidates = _local_maxima(evidence, course.steps, tail)
    course.steps += len(evidence)
    peaks, count = np.empty((len(candidates) + 1, 3)), 0
    for number in range(len(candidates) + 1):
        is_end = number == len(candidates)
        now = course.steps * SAMPLES_PER_STEP if is_end else int(candidates[number, 1])
        due = _search_back_due(course) if course.spare_evidence else now + 1
        if due <= now:
            _accept(course, intervals, course.spare_position, due, course.spare_evidence, peaks[count])
            count += 1
        if not is_end and _consider(course, candidates[number, 0], now, candidates[number, 2]):
            _accept(course, intervals, candidates[number, 0], now, candidates[number, 2], peaks[count])
            count += 1
    return peaks[:count]


@compiled
def _consider(course: _Course, position: float, known_at: int, evidence: float) -> bool:
    """Whether it is a peak. If not, it may be kept for the search-back."""
    interval = position - course.last
    if interval < REFRACTORY or position < 0:
        return False
    share = interval / course.rr
    if evidence >= _threshold(course, interval, share):
        return True
    # On a clean trace, a pause also vouches for a very early complex: R on T, and its compensation.
    earliest = 0.2 if course.recent_evidence >= _CLEAN_EVIDENCE else 0.6
    if earliest < share < 1.4 and evidence > course.spare_evidence:
        course.spare_position, course.spare_known_at, course.spare_evidence = position, known_at, evidence
    return False


@compiled
def _threshold(course: _Course, interval: float, share: float) -> float:
    if course.is_regular and abs(share - 1) < 0.12:
        return _ON_TIME_THRESHOLD
    could_be_t_wave = interval < _T_WAVE_REACH and share < 0.55
    could_be_noise = course.is_regular and share < 0.75 and course.recent_evidence < _CLEAN_EVIDENCE
    return DOUBTFUL_THRESHOLD if could_be_t_wave or could_be_noise else _THRESHOLD


@compiled
def _search_back_due(course: _Course) -> int:
    overdue = course.last + _SEARCH_BACK_AFTER_RR * course.rr + LAG_SAMPLES
    return max(
        SAMPLES_PER_STEP * (int(overdue) // SAMPLES_PER_STEP + 3), course.spare_known_at + SAMPLES_PER_STEP
    )


@compiled
def _accept(
    course: _Course, intervals: Doubles, position: float, known_at: int, evidence: float, out: Doubles
) -> None:
    if position - course.last < _LONGEST_RR:
        intervals[course.interval_count % _KEPT_INTERVALS] = position - course.last
        course.interval_count += 1
        kept, near_count = intervals[: course.interval_count], 0
        course.rr = median_of(kept)
        for rr in kept:
            near_count += abs(rr / course.rr - 1) < 0.12
        course.is_regular = near_count >= 5
    course.recent_evidence += 0.15 * (evidence - course.recent_evidence)
    course.last, course.spare_evidence = position, 0.0
    out[0], out[1], out[2] = position, known_at, evidence
