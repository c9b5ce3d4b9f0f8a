"""Recent normal beats, lined up and freed of baseline wander."""

import math
from bisect import bisect_right
from typing import Final

import numpy as np

from models.signal.arrays import ANALYSIS_HZ, Bools, Doubles, Floats, Ints
from models.signal.compiling import any_int, compiled, copy_into, place_of_highest, vectorised
from stream.exercise.filters import mean_of_rows
from stream.leads import add_derived, derived_leads
from stream.signal.buffers import Signal

# A beat is cut from 0.28 s before its R peak to 0.44 s after.
R_AT: Final = 70
BEAT_LENGTH: Final = 180
_QRS_REACH: Final = 15
QRS: Final = slice(R_AT - _QRS_REACH, R_AT + _QRS_REACH + 1)

_MAX_SHIFT: Final = 12
# Beats are matched by their slopes, since a large ST shift would drag a match of levels. 20 ms cancels hum.
SLOPE_SPAN: Final = 5
_MAX_KNOT_GAP: Final = 3 * ANALYSIS_HZ
_WINDOW: Final = 20 * ANALYSIS_HZ
_MIN_SPAN: Final = 10 * ANALYSIS_HZ


@compiled
def level_at(trace: Floats, at: int) -> float:
    """The mean over 20 ms: a whole cycle of 50 Hz hum, and nearly one of 60 Hz."""
    return float(trace[at - 2] + trace[at - 1] + trace[at] + trace[at + 1] + trace[at + 2]) / 5


@compiled
def qrs_slopes(trace: Floats, first: int, count: int) -> Floats:
    out, earlier, later = np.empty(count, np.float32), trace[first:], trace[first + SLOPE_SPAN :]
    for at in range(count):
        out[at] = later[at] - earlier[at]
    return out


@vectorised
def add_fits(fits: Doubles, slopes: Floats, template: Floats) -> None:
    """To each fit, the product of `template` with `slopes` from that place on, unless a sample is lost."""
    products = np.zeros(len(fits))
    for at in range(len(template)):
        source, factor = slopes[at:], np.float64(template[at])
        for shift in range(len(fits)):
            products[shift] += factor * source[shift]
    for shift in range(len(fits)):
        fits[shift] += products[shift] if products[shift] == products[shift] else 0.0


@compiled
def line_up(samples: Floats, centres: Ints, like: Floats) -> None:
    """A detector may mark R in one beat and S in the next, so each centre is slid to its best fit."""
    length, fits = any_int(2 * _QRS_REACH + 1 - SLOPE_SPAN), np.zeros((len(centres), 2 * _MAX_SHIFT + 1))
    for lead in range(len(samples)):
        template = qrs_slopes(like[lead], any_int(R_AT - _QRS_REACH), length)
        for beat in range(len(centres)):
            first = centres[beat] - _MAX_SHIFT - _QRS_REACH
            add_fits(fits[beat], qrs_slopes(samples[lead], first, length + 2 * _MAX_SHIFT), template)
    for beat in range(len(centres)):
        best = place_of_highest(fits[beat])
        if fits[beat, best] > 0:
            centres[beat] += best - _MAX_SHIFT


@compiled
def cut_beats(samples: Floats, starts: Ints, length: int) -> Floats:
    """Leads × beats × samples."""
    beats = np.empty((len(samples), len(starts), length), np.float32)
    for lead in range(len(samples)):
        for beat in range(len(starts)):
            copy_into(beats[lead, beat], samples[lead, starts[beat] :][:length])
    return beats


@compiled
def mean_beat(beats: Floats) -> Floats:
    """Of leads × beats × samples, in which what is lost counts as 0."""
    means = np.empty((len(beats), beats.shape[2]), np.float32)
    for lead in range(len(beats)):
        copy_into(means[lead], mean_of_rows(beats[lead]))
    return means


@compiled
def remove_baseline(trace: Floats, knots: Ints) -> None:
    """Subtract a natural cubic spline through the levels at `knots`. A lost knot leaves all NaN."""
    count = len(knots)
    levels, bends, carried = np.empty(count), np.zeros(count), np.zeros(count)
    for k in range(count):
        levels[k] = level_at(trace, knots[k])
    # Thomas's algorithm, for a sixth of the second derivative at each knot.
    for k in range(1, count - 1):
        left, right = knots[k] - knots[k - 1], knots[k + 1] - knots[k]
        kink = (levels[k + 1] - levels[k]) / right - (levels[k] - levels[k - 1]) / left
        pivot = 2 * (left + right) - left * carried[k - 1]
        carried[k], bends[k] = right / pivot, (kink - left * bends[k - 1]) / pivot
    for k in range(count - 2, 0, -1):
        bends[k] -= carried[k] * bends[k + 1]
    for k in range(count - 1):
        width = knots[k + 1] - knots[k]
        slope = (levels[k + 1] - levels[k]) / width
        first = 0 if k == 0 else knots[k]
        part = trace[first : len(trace) if k == count - 2 else knots[k + 1]]
        level, left_bend, right_bend = levels[k], bends[k] / width, bends[k + 1] / width
        offset, span = float(first - knots[k]), float(width)
        for at in range(len(part)):
            ahead = at + offset
            curve = left_bend * (2 * span - ahead) + right_bend * (span + ahead)
            part[at] -= level + ahead * (slope - curve * (span - ahead))


@compiled
def _pattern(beats: Floats, samples: Floats, centres: Ints, like: Floats) -> Floats:
    """What to line new beats up with."""
    pattern, mean, is_known = np.empty(like.shape, np.float32), mean_beat(beats), False
    for lead in range(len(like)):
        is_known |= not math.isnan(like[lead, 0])
    for lead in range(len(like)):
        for at in range(BEAT_LENGTH):
            if is_known:
                # A changed QRS may fit `like` in two places. The beats before it decide, so that all agree.
                pattern[lead, at] = like[lead, at] + mean[lead, at] if beats.size else like[lead, at]
            else:
                # Until there is a beat to go by, any one of them will do.
                pattern[lead, at] = (
                    beats[lead, 0, at] if beats.size else samples[lead, centres[1] - R_AT + at]
                )
    return pattern


@compiled
def _add_beats(
    beats: Floats, samples: Floats, centres: Ints, chosen: Ints, like: Floats, pq_at: int
) -> Floats:
    """`beats`, followed by those at the `chosen` ones of `centres`. It changes `samples` and `centres`."""
    line_up(samples, centres, _pattern(beats, samples, centres, like))
    count, knots = beats.shape[1], np.empty(len(centres), np.int64)
    for k in range(len(centres)):
        knots[k] = centres[k] + pq_at - R_AT
    joined = np.empty((len(beats), count + len(chosen), BEAT_LENGTH), np.float32)
    for lead in range(len(beats)):
        remove_baseline(samples[lead], knots)
        copy_into(joined[lead].ravel(), beats[lead].ravel())
        for number, k in enumerate(chosen):
            copy_into(joined[lead, count + number], samples[lead, centres[k] - R_AT :][:BEAT_LENGTH])
    return joined


class BeatStack:
    """The baseline is a spline through the PQ levels. Unlike a high-pass filter, it leaves ST alone."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._waiting: list[int] = []
        self._peaks: list[int] = []
        leads = signal.info.leads
        self._beats = np.empty((len(leads) + len(derived_leads(leads)), 0, BEAT_LENGTH), np.float32)

    def note(self, t_s: float) -> None:
        peak = round((t_s - self._signal.start_s) * ANALYSIS_HZ)
        if peak >= R_AT + _MAX_SHIFT and (not self._waiting or peak > self._waiting[-1] + 2 * _MAX_SHIFT):
            self._waiting.append(peak)

    def collect(self, now_s: float, like: Floats, pq_at: int, usable: Bools) -> Floats:
        """Leads × beats × samples of the last 20 s, lined up with `like`. NaN where a lead was unusable."""
        now = int((now_s - self._signal.start_s) * ANALYSIS_HZ)
        self._waiting = [peak for peak in self._waiting if peak > now - _WINDOW]
        ready = [peak for peak in self._waiting if peak <= now - BEAT_LENGTH + R_AT - 2 * _MAX_SHIFT]
        old = bisect_right(self._peaks, now - _WINDOW)
        self._peaks, self._beats = self._peaks[old:], np.ascontiguousarray(self._beats[:, old:])
        if len(ready) >= 4:
            self._cut(ready, like, pq_at, usable)
            del self._waiting[: len(ready) - 3]
        spans_enough = self._peaks and self._peaks[-1] - self._peaks[0] >= _MIN_SPAN
        return self._beats if spans_enough else self._beats[:, :0]

    def _cut(self, peaks: list[int], like: Floats, pq_at: int, usable: Bools) -> None:
        first = peaks[0] - R_AT - _MAX_SHIFT
        samples = self._signal.uniform.read(first, peaks[-1] + BEAT_LENGTH - R_AT + _MAX_SHIFT)
        if not all(usable):
            samples[~usable] = np.nan
        samples = add_derived(samples, self._signal.info.leads)
        # The baseline is known only between knots that are near each other.
        newest = self._peaks[-1] if self._peaks else -1
        chosen = [
            k
            for k in range(1, len(peaks) - 1)
            if peaks[k] > newest and max(peaks[k] - peaks[k - 1], peaks[k + 1] - peaks[k]) <= _MAX_KNOT_GAP
        ]
        self._peaks += [peaks[k] for k in chosen]
        centres = np.array([peak - first for peak in peaks], np.int64)
        self._beats = _add_beats(self._beats, samples, centres, np.array(chosen, np.int64), like, pq_at)
