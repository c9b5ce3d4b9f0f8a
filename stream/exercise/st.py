"""ST level and slope on the averaged normal beat, against PQ and against rest."""

import math
from typing import Final, Literal, Self

import numpy as np
from msgspec import UNSET

from models.signal.arrays import ANALYSIS_HZ, Floats
from models.signal.compiling import compiled, ranked, span_of
from stream.events import StLevel, StPoints, Strip, UnreadableSt
from stream.exercise.averaging import BEAT_LENGTH, QRS, R_AT, BeatStack, level_at
from stream.exercise.conduction import comparable_leads
from stream.exercise.filters import trimmed_mean, whole_rows
from stream.exercise.landmarks import Landmarks, find_landmarks, steep_span
from stream.exercise.saved import SavedBaseline
from stream.leads import derived_leads
from stream.observations import LabelledBeat, Waveform
from stream.signal.buffers import Signal

_MIN_BEATS: Final = 8
_MIN_LIKENESS: Final = 0.6
# The standard error of the ST level above which it is withheld.
_MAX_ERROR_MV: Final = 0.02
# Scatter overstates the error of regular strides, which cancel. Only the rest beat is held to the above.
_MAX_SCATTER_MV: Final = 0.03
# Once strides lock onto the heart, the swing stops and its error stays. So a swing is remembered a while.
_SWING_FADE: Final = 0.85
_MIN_QRS_MV: Final = 0.1
# ST is read at J+80 ms up to the first rate and at J+60 ms from the second. A step would show in the trend.
_GLIDE_BPM: Final = (100, 140)
_MS: Final = 1000 // ANALYSIS_HZ
_J20, _J60, _J80 = (round(seconds * ANALYSIS_HZ) for seconds in (0.02, 0.06, 0.08))
_AHEAD: Final = round(0.06 * ANALYSIS_HZ)
_UNREADABLE_AFTER_S: Final = 30
_RELEARN_AFTER_S: Final = 60
# No move of the electrodes widens the QRS by more than this.
_MAX_WIDENING: Final = round(0.02 * ANALYSIS_HZ)


@compiled
def _standard_errors(beats: Floats, at: int, trim: int) -> tuple[float, float]:
    """Of the trimmed mean of successive beats' levels: from their scatter, and from their slow swing."""
    count = len(beats)
    levels = np.empty(count)
    for beat in range(count):
        levels[beat] = level_at(beats[beat], at)
    ordered = ranked(levels)
    total = squares = 0.0
    for beat in range(count):
        levels[beat] = min(max(levels[beat], ordered[trim]), ordered[-1 - trim])
        total += levels[beat]
    quarters = np.zeros(4)
    for beat in range(count):
        squares += (levels[beat] - total / count) ** 2
        quarters[4 * beat // count] += (levels[beat] - total / count) * 4 / count
    scatter = math.sqrt(squares) / (count - 2 * trim)  # Tukey and McLaughlin
    return scatter, math.sqrt((quarters[0] ** 2 + quarters[1] ** 2 + quarters[2] ** 2 + quarters[3] ** 2) / 8)


@compiled
def _average_with_errors(
    beats: Floats, pq_at: int, read_at: int, known_swing: float
) -> tuple[Floats, float, float]:
    """A trimmed mean of the whole beats, and the `_standard_errors` of its ST. Those are NaN for too few."""
    beats = whole_rows(beats)
    if len(beats) < _MIN_BEATS:
        return np.empty(0, np.float32), np.nan, np.nan
    trim = len(beats) // 5
    scatter, swing = _standard_errors(beats, read_at, trim)
    if swing > known_swing:
        # Strides near the heart's own rate do not average out, and make ST swing. So does a true shift,
        # but only strides also tilt the trace ahead of the QRS.
        _, tilt = _standard_errors(beats, pq_at - _AHEAD, trim)
        swing = min(swing, tilt * (read_at - pq_at) / _AHEAD)
    return trimmed_mean(beats, trim), scatter, swing


@compiled
def _read_beat(
    beat: Floats, pq_at: int, j_at: int, after_j: float, qrs: tuple[int, int]
) -> tuple[float, float, float]:
    """The ST level, its rise from J+20 ms, and the height of the QRS."""
    whole, part = divmod(j_at + after_j, 1)
    at_point, height = (1 - part) * level_at(beat, int(whole)) + part * level_at(beat, int(whole) + 1), 0.0
    for at in range(qrs[0], qrs[1]):
        height = max(height, abs(beat[at]))
    return at_point - level_at(beat, pq_at), at_point - level_at(beat, j_at + _J20), height


class StMeter:
    """A lead's first clean average is its baseline. It is never updated, so it cannot follow a shift.

    Only one that was taken at rest is called the rest beat.
    """

    def __init__(self, signal: Signal) -> None:
        self.info = signal.info
        self._leads = (*self.info.leads, *derived_leads(self.info.leads))
        self._baseline = np.full((len(self._leads), BEAT_LENGTH), np.nan, np.float32)
        self._is_from_rest = np.zeros(len(self._baseline), np.bool_)
        self._landmarks = Landmarks()
        self._moved_pq_at: int | None = None
        self._moved_j_at: int | None = None
        self._unlike_since_s: float | None = None
        self._after_j = float(_J80)
        self.resume(signal)

    def save(self) -> SavedBaseline:
        return SavedBaseline(
            info=self.info,
            float32_bytes=self._baseline.astype("<f4").tobytes(),
            is_from_rest=self._is_from_rest.tolist(),
            pq_at=self._landmarks.pq_at,
            j_at=self._landmarks.j_at,
            moved_pq_at=self._moved_pq_at,
            moved_j_at=self._moved_j_at,
        )

    @classmethod
    def restored(cls, saved: SavedBaseline) -> Self:
        """It has no signal until `resume`."""
        meter = cls(Signal(saved.info))
        count = len(saved.is_from_rest)
        meter._baseline[:count] = np.frombuffer(saved.float32_bytes, "<f4").reshape(count, BEAT_LENGTH)
        meter._is_from_rest[:count] = saved.is_from_rest
        meter._moved_pq_at, meter._moved_j_at = saved.moved_pq_at, saved.moved_j_at
        meter._landmarks = Landmarks(saved.pq_at, saved.j_at)
        return meter

    def resume(self, signal: Signal) -> None:
        """Go on after a gap, with the same rest beat."""
        self._stack = BeatStack(signal)
        self._current = np.full_like(self._baseline, np.nan)
        self._usable = np.ones(len(self.info.leads), np.bool_)
        self._swings = [0.0] * len(self._baseline)
        self._read_s: dict[int, float] = {}
        self.levels: tuple[StLevel, ...] = ()
        self.unreadable: tuple[UnreadableSt, ...] = ()

    def on_beat(self, beat: LabelledBeat) -> None:
        if beat.label == "N" and beat.likeness >= _MIN_LIKENESS:
            self._stack.note(beat.t_s)

    def on_waveform(self, waveform: Waveform) -> None:
        for lead, quality in enumerate(waveform.leads):
            if quality.state in ("clipped", "flat", "lost"):
                self._usable[lead] = False

    def update(self, now_s: float, hr_bpm: float | None, *, may_relearn: bool, is_at_rest: bool) -> None:
        beats = self._stack.collect(now_s, self._baseline, self._landmarks.pq_at, self._usable)
        self._usable[:] = True
        self._swings = [_SWING_FADE * swing for swing in self._swings]
        if hr_bpm is not None:
            slow_bpm, fast_bpm = _GLIDE_BPM
            self._after_j = _J80 + (_J60 - _J80) * min(
                max((hr_bpm - slow_bpm) / (fast_bpm - slow_bpm), 0.0), 1.0
            )
        for lead, stack in enumerate(beats):
            self._current[lead] = self._average(lead, stack)
        current, baseline = self._current, self._baseline
        if not self.info.calibrated:
            one_mv = np.array([[self._one_mv(beat)] for beat in baseline], np.float32)
            current, baseline = current / one_mv, baseline / one_mv
        alike = comparable_leads(current, baseline, self._landmarks)
        if self._is_rest_outdated(now_s, any_alike=bool(alike)) and may_relearn:
            self._baseline[:], self._is_from_rest[:] = np.nan, False
        measured = sorted({*alike, *self._learn_baseline(is_at_rest=is_at_rest)})
        if self.info.calibrated:
            self.levels = tuple(self._measure(lead) for lead in measured)
            self._note_unreadable(now_s, measured, beat_count=beats.shape[1])

    @property
    def has_baseline(self) -> bool:
        return not np.isnan(self._baseline[:, 0]).all()

    def move_points(self, pq_ms: float | None, j_ms: float | None) -> None:
        """Only the reading moves. Whether a beat is conducted as at rest is judged by the monitor's own."""
        self._moved_pq_at = None if pq_ms is None else R_AT + round(pq_ms / _MS)
        self._moved_j_at = None if j_ms is None else R_AT + round(j_ms / _MS)
        self.levels = tuple(self._measure(self._leads.index(level.lead)) for level in self.levels)

    def points(self) -> StPoints:
        pq_at, j_at = self._read_at()
        return StPoints(
            pq_ms=(pq_at - R_AT) * _MS,
            j_ms=(j_at - R_AT) * _MS,
            st_ms=round((j_at + self._after_j - R_AT) * _MS),
            is_moved=(self._moved_pq_at, self._moved_j_at) != (None, None),
        )

    def _read_at(self) -> tuple[int, int]:
        return self._moved_pq_at or self._landmarks.pq_at, self._moved_j_at or self._landmarks.j_at

    def strips(self) -> tuple[Strip, Strip | None] | None:
        """The current and the rest beat, if any lead is clean."""
        if all(map(math.isnan, self._current[:, 0].tolist())):
            return None
        if not any(self._is_from_rest):
            return self.strip_of(self._current), None
        return self.strip_of(self._current), self.strip_of(
            np.where(self._is_from_rest[:, None], self._baseline, np.nan)
        )

    def _is_rest_outdated(self, now_s: float, *, any_alike: bool) -> bool:
        """Electrodes were moved, or someone else wears them. A wider QRS is a block, and may pass."""
        if any_alike or not (compared := ~np.isnan(self._current[:, 0] + self._baseline[:, 0])).any():
            self._unlike_since_s = None
            return False
        if self._unlike_since_s is None:
            self._unlike_since_s = now_s
        return (
            now_s - self._unlike_since_s >= _RELEARN_AFTER_S
            and steep_span(self._current[compared]) <= steep_span(self._baseline[compared]) + _MAX_WIDENING
        )

    def _learn_baseline(self, *, is_at_rest: bool) -> list[int]:
        """The leads that get their baseline now."""
        lacking = [lead for lead, value in enumerate(self._baseline[:, 0].tolist()) if math.isnan(value)]
        new = [lead for lead in lacking if not math.isnan(self._current[lead, 0])]
        if not new:
            return new
        if len(lacking) == len(self._baseline):
            self._landmarks = find_landmarks(self._current[new])
        self._baseline[new], self._is_from_rest[new] = self._current[new], is_at_rest
        return new

    def _note_unreadable(self, now_s: float, measured: list[int], *, beat_count: int) -> None:
        self._read_s.update(dict.fromkeys(measured, now_s))

        def cause(lead: int) -> Literal["few_beats", "noise", "qrs_changed"]:
            if beat_count < _MIN_BEATS:
                return "few_beats"
            return "noise" if np.isnan(self._current[lead, 0]) else "qrs_changed"

        self.unreadable = tuple(
            UnreadableSt(lead=name, cause=cause(lead), was_read=not math.isnan(self._baseline[lead, 0]))
            for lead, name in enumerate(self._leads)
            if round(now_s - self._read_s.setdefault(lead, now_s)) >= _UNREADABLE_AFTER_S
        )

    def _average(self, lead: int, beats: Floats) -> Floats | float:
        """A trimmed mean of one lead's beats, or NaN when they scatter too much."""
        pq_at, read_at = self._landmarks.pq_at, self._landmarks.j_at + round(self._after_j)
        average, scatter, swing = _average_with_errors(beats, pq_at, read_at, self._swings[lead])
        if math.isnan(scatter):
            return np.nan
        one_mv = self._one_mv(average)
        self._swings[lead] = max(self._swings[lead], min(swing, 4 * _MAX_ERROR_MV * one_mv))
        max_scatter_mv = _MAX_ERROR_MV if math.isnan(self._baseline[lead, 0]) else _MAX_SCATTER_MV
        is_clean = (
            scatter <= max_scatter_mv * one_mv
            and self._swings[lead] <= _MAX_ERROR_MV * one_mv
            and span_of(average[QRS]) > _MIN_QRS_MV * one_mv
        )
        return average if is_clean else np.nan

    def _one_mv(self, beat: Floats) -> float:
        """Raw counts are taken to have a QRS of 1 mV."""
        return 1.0 if self.info.calibrated else span_of(beat[QRS])

    def _measure(self, lead: int) -> StLevel:
        places = *self._read_at(), self._after_j, (self._landmarks.pq_at, self._landmarks.j_at - 4)
        level_mv, rise_mv, height_mv = _read_beat(self._current[lead], *places)
        rest_mv, _, rest_height_mv = _read_beat(self._baseline[lead], *places)
        # Posture scales the whole beat, and with it the ST offset that a wide QRS has at rest.
        rest_mv *= height_mv / max(rest_height_mv, _MIN_QRS_MV)
        shift_mv, is_from_rest = round(level_mv - rest_mv, 3), self._is_from_rest[lead]
        return StLevel(
            lead=self._leads[lead],
            level_mv=round(level_mv, 3),
            slope_mv_per_s=round(rise_mv * ANALYSIS_HZ / (self._after_j - _J20), 2),
            change_mv=shift_mv if is_from_rest else None,
            change_at_effort_mv=UNSET if is_from_rest else shift_mv,
        )

    def strip_of(self, beat: Floats) -> Strip:
        scale = 1000 if self.info.calibrated else 1
        samples: list[list[int | None]] = [
            [None] * BEAT_LENGTH if math.isnan(lead[0]) else lead.astype(np.int64).tolist()
            for lead in np.rint(beat * scale)
        ]
        unit: Final = "uV" if self.info.calibrated else "adu"
        return Strip(start=-R_AT / ANALYSIS_HZ, fs=ANALYSIS_HZ, unit=unit, leads=self._leads, samples=samples)
