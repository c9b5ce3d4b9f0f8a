"""Rates outside their limits."""

from typing import Final

from stream.alarms.limits import ASYSTOLE_S, BRADY_BEATS, TACHY_BEATS
from stream.rhythm.history import History, PastBeat

# A raised alarm stays until the rate is back inside its limit by this much.
_HYSTERESIS_BPM: Final = 3.0
_LIMIT_DELAY_S: Final = 10.0
_TARGET_DELAY_S: Final = 3.0
_TARGET_HYSTERESIS_BPM: Final = 10.0


class ExtremeRateRule:
    """Counts beats, as the CinC 2015 definitions do: n beats span n − 1 intervals."""

    def __init__(self, history: History) -> None:
        self._history = history

    def on_beat(self, beat: PastBeat) -> None:
        history, limits = self._history, self._history.limits
        if (bpm := history.mean_bpm(TACHY_BEATS)) and bpm > limits.extreme_tachy_bpm - _HYSTERESIS_BPM:
            history.sustain("extreme_tachy")
            if bpm > limits.extreme_tachy_bpm and "extreme_tachy" not in history.board:
                beats = history.last_beats(TACHY_BEATS)
                reason = f"{bpm:.0f} bpm for {TACHY_BEATS} beats, limit {limits.extreme_tachy_bpm:.0f}"
                history.report(
                    "extreme_tachy", beats[0].t_s, reason, history.beats_right_since(beats[1].t_s + 1)
                )
        if (bpm := history.mean_bpm(BRADY_BEATS)) and bpm < limits.extreme_brady_bpm + _HYSTERESIS_BPM:
            history.sustain("extreme_brady")
            if bpm < limits.extreme_brady_bpm and "extreme_brady" not in history.board:
                self._report_slow(bpm, limits.extreme_brady_bpm)

    def on_second(self) -> None:
        """Slow beats come further apart than an alarm is held, so the wait for the next one counts too."""
        history = self._history
        if "extreme_brady" in history.board and history.beats and history.beats[-1].t_s > history.gap_ended_s:
            bpm = history.mean_bpm(BRADY_BEATS)
            if bpm and bpm < history.limits.extreme_brady_bpm and "lead_off" not in history.board:
                history.sustain("extreme_brady")

    def _report_slow(self, bpm: float, limit_bpm: float) -> None:
        history = self._history
        intervals = sorted(history.last_intervals_s(BRADY_BEATS - 1))
        beats = history.last_beats(BRADY_BEATS)
        if 60 * sum(1 + beat.hidden_beats for beat in beats[1:]) / sum(intervals) >= limit_bpm:
            return
        # One long interval among usual ones is a pause, or an asystole that has had its alarm.
        if 60 / intervals[-2] < 1.25 * limit_bpm and intervals[-1] < 2 * ASYSTOLE_S:
            reason = f"{bpm:.0f} bpm for {BRADY_BEATS} beats, limit {limit_bpm:.0f}"
            history.report("extreme_brady", beats[0].t_s, reason, history.beats_right_since(beats[1].t_s + 1))


class RateLimitRule:
    """Watches the heart rate that is shown."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._inside_s = self._below_target_s = history.now_s

    def on_second(self) -> None:
        history, limits, bpm = self._history, self._history.limits, self._history.hr_bpm
        if bpm is None:
            self._inside_s = self._below_target_s = history.now_s
            return
        if not limits.low_hr_bpm + _HYSTERESIS_BPM <= bpm <= limits.high_hr_bpm - _HYSTERESIS_BPM:
            history.sustain("hr_limit")
        if limits.low_hr_bpm <= bpm <= limits.high_hr_bpm:
            self._inside_s = history.now_s
        elif history.now_s - self._inside_s >= _LIMIT_DELAY_S:
            low = bpm < limits.low_hr_bpm
            limit = f"under {limits.low_hr_bpm:.0f}" if low else f"over {limits.high_hr_bpm:.0f}"
            reason = f"{bpm:.0f} bpm, {limit} for {_LIMIT_DELAY_S:.0f} s"
            history.report("hr_limit", self._inside_s, reason, history.beats_right_since(history.now_s - 5))

        target_bpm = limits.target_hr_bpm
        if target_bpm is not None and bpm > target_bpm - _TARGET_HYSTERESIS_BPM:
            history.sustain("target_hr")
        if target_bpm is None or bpm < target_bpm:
            self._below_target_s = history.now_s
        elif history.now_s - self._below_target_s >= _TARGET_DELAY_S:
            history.report(
                "target_hr", self._below_target_s, f"{bpm:.0f} bpm has reached the target of {target_bpm:.0f}"
            )
