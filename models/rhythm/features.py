"""What the rhythm network reads each half second, alike in training and serving.

For each lead: the trace, the mean of the last few beats, and the person's own beat. The own beat follows the
recent one 5 s late, so a change is judged before it is learned, and is not learned if it is an arrhythmia.
Beats are kept as slopes, in which a QRS stands out from the swing of a stride.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from models.rhythm.layout import CHANNELS, STEP, STEP_S
from models.signal.arrays import ANALYSIS_HZ, Doubles, Floats
from models.signal.compiling import compiled, ranked, vectorised
from models.signal.doubt import as_doubt

WINDOW: Final = 5 * STEP
# A beat is every second sample from 280 ms before its QRS to 160 ms after.
BEAT_POINTS: Final = 56
_CENTRE: Final = 35
_QRS_START, _QRS_STOP = _CENTRE - 10, _CENTRE + 11
# Behind its points, a stored beat has the log of its size, and its weight.
_LOG_SIZE, _WEIGHT = BEAT_POINTS, BEAT_POINTS + 1
_DELAY_STEPS: Final = 10
_ESTABLISHED: Final = 6.0
_RECENT_PACE: Final = 0.22
_OWN_PACE: Final = 0.04
_LAST_BEATS: Final = 3
_KEPT_BEATS: Final = 17
_RATE_STEPS: Final = 41
_TINY: Final = 1e-12

LEAD_FEATURES: Final = 2 * BEAT_POINTS + 3 * _LAST_BEATS + 13
LIKENESS, STEADINESS = LEAD_FEATURES - 2, LEAD_FEATURES - 1
TIMING_FEATURES: Final = 24


class Memory(NamedTuple):
    """Histories have the newest first."""

    recent: Doubles
    """Leads × steps back × a stored beat."""
    own: Doubles
    fits: Doubles
    """Leads × beats back × (likeness to the own beat, to the recent one, log size)."""
    levels: Doubles
    """Leads × (the trace's size now and lately, its slope's size now and lately)."""
    beats: Doubles
    """Beats back × (age in seconds, evidence, log of the interval before)."""
    log_rr: Doubles
    """The median interval, for each step back."""
    steps: Doubles


def new_memory(lead_count: int) -> Memory:
    return Memory(
        recent=np.zeros((lead_count, _DELAY_STEPS + 1, BEAT_POINTS + 2)),
        own=np.zeros((lead_count, BEAT_POINTS + 2)),
        fits=np.zeros((lead_count, _LAST_BEATS, 3)),
        levels=np.zeros((lead_count, 4)),
        beats=np.zeros((_KEPT_BEATS, 3)),
        log_rr=np.zeros(_RATE_STEPS),
        steps=np.zeros(2),
    )


@compiled
def _soft(value: float, limit: float) -> float:
    return value / (1 + abs(value) / limit)


@compiled
def _log_ratio(one: float, other: float) -> float:
    return min(max(math.log((one + _TINY) / (other + _TINY)), -6.0), 6.0)


@compiled
def _qrs_product(one: Doubles, other: Doubles) -> float:
    total = 0.0
    for at in range(_QRS_START, _QRS_STOP):
        total += one[at] * other[at]
    return total


@compiled
def _likeness(one: Doubles, other: Doubles) -> float:
    return _qrs_product(one, other) / math.sqrt(_qrs_product(one, one) * _qrs_product(other, other) + _TINY)


@compiled
def _sharpness(beat: Doubles) -> float:
    total = 0.0
    for at in range(_QRS_START, _QRS_STOP):
        total += (beat[at] - beat[at - 1]) ** 2
    return math.sqrt(total / (_qrs_product(beat, beat) + _TINY))


@compiled
def _age(rows: Doubles) -> None:
    for row in range(len(rows) - 1, 0, -1):
        older, newer = rows[row], rows[row - 1]
        for column in range(len(older)):
            older[column] = newer[column]


@compiled
def _blend(stored: Doubles, beat: Doubles, weight: float, slowest_pace: float) -> None:
    """A plain mean at first, and later one that forgets."""
    stored[_WEIGHT] += weight
    pace = weight * max(1 / (stored[_WEIGHT] + _TINY), slowest_pace)
    for at in range(_WEIGHT):
        stored[at] += pace * (beat[at] - stored[at])


@compiled
def _add_beat(
    slope: Floats, at: float, evidence: float, recent: Doubles, own: Doubles, fits: Doubles
) -> None:
    first = int(at) - 2 * _CENTRE
    if first < 0 or first + 2 * BEAT_POINTS >= len(slope):
        return
    beat, part = np.empty(_WEIGHT), at - int(at)
    for point in range(BEAT_POINTS):
        beat[point] = (1 - part) * slope[first + 2 * point] + part * slope[first + 2 * point + 1]
    size = math.sqrt(_qrs_product(beat, beat))
    if size < _TINY:
        return
    for point in range(BEAT_POINTS):
        beat[point] = min(max(beat[point] / size, -1.0), 1.0)
    beat[_LOG_SIZE] = math.log(size)
    _age(fits)
    fits[0, 0], fits[0, 1], fits[0, 2] = _likeness(beat, own), _likeness(beat, recent), beat[_LOG_SIZE]
    _blend(recent, beat, evidence**2, _RECENT_PACE)


@vectorised
def _describe_trace(
    lead: Floats, slope: Floats, own: Doubles, level: float, size: float, out: Floats
) -> None:
    """The trace at unit size, its slope against the own QRS's, and where it has the own QRS's shape."""
    own_power = _qrs_product(own, own)
    products, powers = np.zeros(STEP), np.full(STEP, 0.02 * size**2)
    for point in range(_QRS_START, _QRS_STOP):
        values, factor = slope[WINDOW - STEP - 2 * (_QRS_STOP - 1 - point) :], own[point]
        for count in range(STEP):
            products[count] += values[count] * factor
            powers[count] += values[count] * values[count]
    for count in range(STEP):
        products[count] = 4 * (products[count] / math.sqrt(powers[count] * own_power + _TINY**3)) ** 3
    for count in range(STEP):
        at = WINDOW - STEP + count
        out[count, 0] = _soft(lead[at] * (0.7 / (level + _TINY)), 8.0)
        out[count, 1] = _soft(slope[at] * (8 / size), 8.0)
        out[count, 2] = products[count]


@compiled
def _describe_lead(
    lead: Floats, peaks: Doubles, learns: bool, memory: Memory, number: int, trace: Floats, out: Floats
) -> None:
    history, own, fits, levels = (
        memory.recent[number],
        memory.own[number],
        memory.fits[number],
        memory.levels[number],
    )
    slope = np.zeros(WINDOW, np.float32)
    for at in range(WINDOW - 3):
        slope[at + 3] = lead[at + 3] + lead[at + 2] - lead[at + 1] - lead[at]
    _age(history)
    recent = history[0]
    for peak in range(len(peaks)):
        _add_beat(slope, peaks[peak, 0], peaks[peak, 1], recent, own, fits)
    established = own[_WEIGHT] >= _ESTABLISHED
    if (learns or not established) and memory.beats[0, 0] < 2.5:
        lesson = history[_DELAY_STEPS if established else 0]
        # Beats of unit size have a mean of unit size only if they are all alike.
        _blend(own, lesson, min(lesson[_WEIGHT] / 4, 1.0) * _qrs_product(lesson, lesson) ** 2, _OWN_PACE)

    level = steepness = steepest = still = 0.0
    for at in range(WINDOW - STEP, WINDOW):
        level += abs(lead[at])
        steepness += abs(slope[at])
        steepest = max(steepest, abs(slope[at]))
        still += slope[at] == 0
    level, steepness, still = level / STEP, steepness / STEP, still / STEP
    for place, (value, pace) in enumerate(
        ((level, 0.35), (level, 0.04), (steepness, 0.35), (steepness, 0.04))
    ):
        levels[place] += max(pace, 1 / memory.steps[0]) * (value - levels[place])
    size = math.exp(own[_LOG_SIZE]) if own[_WEIGHT] > 1e-6 else 10 * levels[2] + _TINY
    _describe_trace(lead, slope, own, levels[0], size, trace)

    for point in range(BEAT_POINTS):
        out[point], out[BEAT_POINTS + point] = _soft(10 * recent[point], 4.0), _soft(10 * own[point], 4.0)
    log_size, place = math.log(size), 2 * BEAT_POINTS
    for beat in range(_LAST_BEATS):
        out[place], out[place + 1] = 2 * fits[beat, 0] ** 3, 2 * fits[beat, 1] ** 3
        out[place + 2] = _soft(2 * (fits[beat, 2] - log_size), 4.0) if fits[beat, 2] else 0.0
        place += 3
    for value in (
        _soft(2 * (recent[_LOG_SIZE] - log_size), 4.0) if recent[_WEIGHT] else 0.0,
        _log_ratio(3 * levels[0], size),
        _log_ratio(10 * steepness, size),
        _log_ratio(2 * steepest, size),
        _log_ratio(levels[0], levels[1]),
        _log_ratio(levels[2], levels[3]),
        2 * still,
        min(own[_WEIGHT] / _ESTABLISHED, 1.0),
        2 * _qrs_product(own, own) - 1,
        4 * _sharpness(recent) - 2.5,
        4 * _sharpness(own) - 2.5,
        _likeness(recent, own),
        _qrs_product(recent, recent),
    ):
        out[place] = value
        place += 1


@compiled
def _describe_timing(peaks: Doubles, lost_share: float, memory: Memory, out: Floats) -> None:
    beats, log_rr = memory.beats, memory.log_rr
    for back in range(_KEPT_BEATS):
        beats[back, 0] += STEP_S
    for peak in range(len(peaks)):
        age_s = (WINDOW - peaks[peak, 0]) / ANALYSIS_HZ
        _age(beats)
        beats[0, 0], beats[0, 1] = age_s, peaks[peak, 1]
        beats[0, 2] = math.log(min(max(beats[1, 0] - age_s, 0.1), 6.0) / 0.6)
        memory.steps[1] += 1
        if memory.steps[1] <= 2:
            for back in range(_KEPT_BEATS):
                beats[back, 2] = beats[0, 2] if memory.steps[1] == 2 else 0.0
    median = ranked(beats[:5, 2].copy())[2]
    for back in range(_RATE_STEPS - 1, -1, -1):
        log_rr[back] = log_rr[back - 1] if back and memory.steps[1] > 5 else median
    usual = ranked(beats[:11, 2].copy())[5]
    changes = np.empty(_KEPT_BEATS - 1)
    for back in range(_KEPT_BEATS - 1):
        changes[back] = abs(beats[back, 2] - beats[back + 1, 2])
    for back in range(4):
        out[3 * back] = _soft(6 * (beats[back, 2] - usual), 5.0)
        out[3 * back + 1] = _soft(8 * changes[back], 4.0)
        out[3 * back + 2] = as_doubt(beats[back, 1])
    place = 12
    for value in (
        len(peaks) - 1.0,
        _log_ratio(beats[0, 0], 0.6 * math.exp(usual)),
        min(beats[0, 0], 8.0) / 2,
        2 * median,
        _soft(12 * (median - log_rr[5]), 5.0),
        _soft(12 * (median - log_rr[10]), 5.0),
        _soft(10 * (median - log_rr[20]), 5.0),
        _soft(8 * (median - log_rr[40]), 5.0),
        3 + math.log(ranked(changes[:7].copy())[3] + 0.005),
        3 + math.log(ranked(changes)[10] + 0.005),
        1 - min(memory.steps[0] / 30, 1.0),
        3 * lost_share,
    ):
        out[place] = value
        place += 1


@compiled
def describe(
    window: Floats, peaks: Doubles, lost_share: float, learns: bool, memory: Memory
) -> tuple[Floats, Floats, Floats]:
    """Take one step, and give the traces, the leads' features and the timing's.

    `window` is the newest conditioned ECG. `peaks` has the place in it and the evidence of each that is new.
    """
    traces = np.empty((len(window), STEP, CHANNELS), np.float32)
    leads = np.empty((len(window), LEAD_FEATURES), np.float32)
    timing = np.empty(TIMING_FEATURES, np.float32)
    memory.steps[0] += 1
    _describe_timing(peaks, lost_share, memory, timing)
    for number in range(len(window)):
        _describe_lead(window[number], peaks, learns, memory, number, traces[number], leads[number])
    return traces, leads, timing
