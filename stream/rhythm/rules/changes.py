"""Changes that outlast the network's memory, which must not become the usual state without a word."""

from statistics import median
from typing import Final

from stream.rhythm.history import History

_RATE_INTERVALS: Final = 5
# How far the rate must go back, from the furthest that it went, for the episode to be over.
_BACK: Final = {"svt": 0.87, "heart_block": 1.25}
_LONGEST_HOLD_S: Final = 300.0
_UNLIKE_LASTS_S: Final = 4.0
_STEADY: Final = 0.6


class RateChangeRule:
    """SVT and 2:1 block are known by how they begin. They last until the rate has gone back."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._furthest_bpm: dict[str, float] = {}
        self._seen_s: dict[str, float] = {}

    def on_second(self) -> None:
        history = self._history
        if not history.board.has_any(_BACK):
            self._furthest_bpm.clear()
            return
        intervals_s = history.last_intervals_s(_RATE_INTERVALS)
        bpm = 60 / median(intervals_s) if len(intervals_s) == _RATE_INTERVALS else None
        for kind, seen in (("svt", history.verdict.svt), ("heart_block", history.verdict.block)):
            if kind not in history.board:
                self._furthest_bpm.pop(kind, None)
            elif bpm is not None:
                self._follow(kind, bpm, is_shown=seen > 0.9 and max(intervals_s) < 1.15 * min(intervals_s))

    def _follow(self, kind: str, bpm: float, *, is_shown: bool) -> None:
        history, back = self._history, _BACK[kind]
        if is_shown and self._has_changed(bpm, back):
            self._furthest_bpm.setdefault(kind, bpm)
            self._seen_s[kind] = history.now_s
        if (furthest_bpm := self._furthest_bpm.get(kind)) is None:
            return
        is_back = bpm < back * furthest_bpm if back < 1 else bpm > back * furthest_bpm
        if is_back or history.now_s - self._seen_s[kind] > _LONGEST_HOLD_S:
            del self._furthest_bpm[kind]
        else:
            self._furthest_bpm[kind] = min(furthest_bpm, bpm)
            history.sustain(kind)

    def _has_changed(self, bpm: float, back: float) -> bool:
        """Against the oldest beats that are remembered. One dropped beat does not change the rate."""
        earlier_s = [beat.rr_s for beat in list(self._history.beats)[: 2 * _RATE_INTERVALS] if beat.rr_s]
        earlier_bpm = 60 / median(earlier_s) if earlier_s else bpm
        return earlier_bpm < back * bpm if back < 1 else earlier_bpm > back * bpm


class ShapeChangeRule:
    """A QRS of a new shape that is not wide: most often a moved electrode, but perhaps a fascicular block."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._alike_s = history.now_s

    def on_tick(self) -> None:
        history, verdict = self._history, self._history.verdict
        is_unlike = verdict.likeness < history.thresholds.unlike and verdict.steadiness > _STEADY
        if not is_unlike or not history.is_worn:
            self._alike_s = history.now_s
        elif history.now_s - self._alike_s >= _UNLIKE_LASTS_S:
            reason = f"Beats correlate {verdict.likeness:.2f} with the person's own: check electrodes and ECG"
            history.report("new_shape", self._alike_s, reason)
