"""Notices that a strap may have been passed on without a word to the monitor."""

import math
from typing import Final, Literal, NamedTuple, TypeAlias

import numpy as np
from msgspec import Struct

from models.signal.arrays import ANALYSIS_HZ, Floats
from models.signal.compiling import compiled
from stream.events import IN_TEST, PhaseName
from stream.exercise.filters import trimmed_mean
from stream.observations import LabelledBeat, Qrs
from stream.signal.buffers import Signal

Cause: TypeAlias = Literal["silence", "other_beat"]

_LONG_SILENCE_S: Final = {"rest": 60, "exercise": 120, "recovery": 60, "ended": 10}
# A QRS that changes with no break at all is the same heart's, and is the rhythm stage's concern.
_BREAK_S: Final = 5.0
_COMPARED_WITHIN_S: Final = 60.0
_SURE_EVIDENCE: Final = 0.8
_KEPT_BEATS: Final = 24
_COMPARED_BEATS: Final = 8
_REACH_S: Final = 0.14
_LENGTH: Final = round(2 * _REACH_S * ANALYSIS_HZ)
_SLIDE: Final = 10
_SMOOTHED_OVER: Final = 5
_OTHER_FROM: Final = 0.5


class Doubt(NamedTuple):
    cause: Cause
    since_s: float


class SavedWearer(Struct, kw_only=True, frozen=True):
    """This is a stored format: add fields with defaults, and rename none."""

    last_beat_s: float | None = None
    qrs: list[list[float]] | None = None
    doubt: Doubt | None = None


def qrs_distance(one: Floats, other: Floats) -> float:
    """How far two averaged complexes differ in shape and size: 0 if not at all, about 1 if wholly."""

    def views(qrs: Floats) -> Floats:
        smooth = np.lib.stride_tricks.sliding_window_view(qrs, _SMOOTHED_OVER, axis=1).mean(axis=2)
        slid = np.lib.stride_tricks.sliding_window_view(smooth, smooth.shape[1] - 2 * _SLIDE, axis=1)
        return np.asarray(slid - slid.mean(axis=2, keepdims=True))

    fixed, slid = views(one)[:, _SLIDE : _SLIDE + 1], views(other)
    sizes = np.maximum((fixed**2).sum(), (slid**2).sum(axis=(0, 2))) + 1e-12
    return float(np.sqrt((((fixed - slid) ** 2).sum(axis=(0, 2)) / sizes).min()))


@compiled
def _keep_levelled(qrs: Floats, kept: Floats) -> bool:
    """Put it in `kept`, which is flat, with each lead's mean taken off. Not if a sample is lost."""
    totals, length = np.zeros(len(qrs)), qrs.shape[1]
    for lead in range(len(qrs)):
        for value in qrs[lead]:
            totals[lead] += value
        if not math.isfinite(totals[lead]):
            return False
    for lead in range(len(qrs)):
        for at in range(length):
            kept[lead * length + at] = qrs[lead, at] - totals[lead] / length
    return True


class WearerCheck:
    def __init__(self, saved: SavedWearer | None = None) -> None:
        saved = saved or SavedWearer()
        self.doubt = saved.doubt
        self.is_detached = False
        """Set by the caller while no ECG could have been seen."""
        self._last_beat_s = saved.last_beat_s
        self._before: Floats | None = None if saved.qrs is None else np.array(saved.qrs, np.float32)
        """The QRS from before a break, until enough beats have followed it."""
        self._returned_s: float | None = None
        self._beats = np.empty((_KEPT_BEATS, 0), np.float32)
        """A ring, with a beat's leads end to end in each row."""
        self._beat_count = 0

    def save(self) -> SavedWearer:
        qrs = self._average() if self._before is None else self._before
        return SavedWearer(
            last_beat_s=self._last_beat_s, qrs=None if qrs is None else qrs.tolist(), doubt=self.doubt
        )

    def on_new_stretch(self) -> None:
        self.is_detached = True
        self._set_aside()

    def on_qrs(self, qrs: Qrs, phase: PhaseName, stretch_start_s: float) -> Doubt | None:
        if qrs.evidence < _SURE_EVIDENCE:
            return None
        silent_s = 0.0 if self._last_beat_s is None else qrs.t_s - self._last_beat_s
        # In a test, a silence with the leads on may be an arrest, after which nobody needs a question.
        may_have_left = self.is_detached or phase not in IN_TEST
        self._last_beat_s, self.is_detached = qrs.t_s, False
        if silent_s < _BREAK_S and self._before is None:
            return None
        began_s = stretch_start_s if qrs.t_s - stretch_start_s < min(silent_s, _BREAK_S) else qrs.t_s - 1
        if silent_s >= _BREAK_S:
            self._set_aside()
        if self._before is not None and (self._returned_s is None or silent_s >= _BREAK_S):
            self._returned_s = max(began_s, stretch_start_s)
        return Doubt("silence", began_s) if may_have_left and silent_s >= _LONG_SILENCE_S[phase] else None

    def on_beat(self, beat: LabelledBeat, signal: Signal) -> Doubt | None:
        if beat.label != "N" or beat.evidence < _SURE_EVIDENCE or beat.now_s - beat.t_s < _REACH_S:
            return None
        first = round((beat.t_s - _REACH_S - signal.start_s) * ANALYSIS_HZ)
        qrs = signal.uniform.read(first, first + _LENGTH)
        if self._beats.shape[1] != qrs.size:
            self._beats, self._beat_count = np.zeros((_KEPT_BEATS, qrs.size), np.float32), 0
        self._beat_count += _keep_levelled(qrs, self._beats[self._beat_count % _KEPT_BEATS])
        if self._before is None or self._returned_s is None or (now := self._average()) is None:
            return None
        before, returned_s = self._before, self._returned_s
        self._before = self._returned_s = None
        is_comparable = before.shape == now.shape and beat.t_s - returned_s < _COMPARED_WITHIN_S
        return (
            Doubt("other_beat", returned_s)
            if is_comparable and qrs_distance(before, now) > _OTHER_FROM
            else None
        )

    def _set_aside(self) -> None:
        if self._before is None:
            self._before = self._average()
        self._beat_count = 0

    def _average(self) -> Floats | None:
        if self._beat_count < _COMPARED_BEATS:
            return None
        beats = self._beats[: self._beat_count].copy()
        return trimmed_mean(beats, (len(beats) - 1) // 2).reshape(-1, _LENGTH)
