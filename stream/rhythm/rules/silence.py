"""Pauses, asystole, and beats that have gone. That none is found is not enough: the trace must show it."""

from typing import Final

from stream.alarms.limits import ASYSTOLE_S
from stream.alarms.policy import KINDS
from stream.observations import Tick
from stream.rhythm.history import JUDGED_AFTER_S, History, PastBeat
from stream.rhythm.rules.technical import is_detached
from stream.rhythm.tally import with_odds

_DETECTION_DELAY_S: Final = 0.35
# The network sees an arrest no sooner than this after the last beat.
_SEEN_AFTER_S: Final = 1.5
_BEATS_TO_RECOVER: Final = 3
# A gap may hide a beat, so a silence with gaps in it must be twice as long.
_BROKEN_SILENCE_S: Final = 2 * ASYSTOLE_S
# A beat would show on a quiet lead, whatever the network makes of it.
_QUIET_ODDS: Final = 30.0
_LONGEST_DOUBT_S: Final = 30.0
# Under artefact the network wavers, so a shorter glimpse of a rhythm does not end the doubt.
_GLIMPSE_S: Final = 1.5


class SilenceRule:
    def __init__(self, history: History) -> None:
        self._history = history
        self._since_s = self._racing_s = history.signal.start_s
        """The last beat, and the last sight of VT or VF."""
        self._seen_s = self._since_s
        self._lost_s = 0.0
        self._beats_since_silence = 0

    @property
    def _active_s(self) -> float:
        """When the ventricles were last surely active."""
        return max(self._history.sure_s, self._racing_s)

    @property
    def _is_standstill(self) -> bool:
        """P waves have gone on since the last beat."""
        return self._history.p_waves.alone_s > self._since_s

    def on_beat(self, beat: PastBeat) -> None:
        history = self._history
        silent_s = (beat.t_s - self._since_s) / history.clock_ratio
        self._since_s, self._lost_s = beat.t_s, 0.0
        self._beats_since_silence += 1
        if beat.rr_s and history.limits.pause_s <= min(beat.rr_s, silent_s) and history.is_worn:
            self._report_interval(beat, beat.rr_s)

    def on_tick(self, tick: Tick) -> None:
        history, now_s, verdict = self._history, tick.now_s, tick.rhythm
        self._lost_s += tick.lost_s
        has_recovered = (
            self._beats_since_silence >= _BEATS_TO_RECOVER and verdict.arrest + verdict.unreadable < 0.5
        )
        if not has_recovered and not history.is_abandoned:
            history.sustain("asystole")
            history.sustain("no_heartbeat")
        seems_arrested = history.lethal.is_rising and history.likeliest_lethal == "arrest"
        if seems_arrested:  # What was taken for the last beats was strides or P waves.
            self._since_s = max(
                min(self._since_s, now_s - history.lethal.lasted_s - _SEEN_AFTER_S), self._active_s
            )
        elif history.lethal.is_rising and ("vf" in history.board or "vt" in history.board):
            self._since_s = self._racing_s = now_s - _SEEN_AFTER_S
        self._check_doubt()
        silent_s = now_s - (JUDGED_AFTER_S if history.unlabelled else _DETECTION_DELAY_S) - self._since_s
        if silent_s < ASYSTOLE_S or (history.unlabelled and not (seems_arrested or self._is_standstill)):
            return
        unbroken = now_s - _DETECTION_DELAY_S - history.gap_ended_s >= ASYSTOLE_S
        if unbroken or (silent_s - self._lost_s >= _BROKEN_SILENCE_S and self._lost_s < silent_s / 2):
            self._report_silence(now_s - self._since_s)

    def _check_doubt(self) -> None:
        """Artefact excuses the lack of a heartbeat only for so long."""
        history = self._history
        is_seen = all(
            verdict.unreadable + verdict.arrest < 0.5
            for verdict in history.since(history.tick_s - _GLIMPSE_S)
        )
        if not history.is_worn or is_seen:
            self._seen_s = history.now_s
        elif (unseen_s := history.now_s - max(self._seen_s, self._active_s)) >= _LONGEST_DOUBT_S:
            reason = f"No sure beat for {unseen_s:.0f} s: look at the person, then at the electrodes"
            history.report("unmonitored", history.now_s - unseen_s, reason)
        else:
            history.sustain("unmonitored")

    def _report_interval(self, beat: PastBeat, rr_s: float) -> None:
        history = self._history
        kind, limit_s = ("asystole", ASYSTOLE_S) if rr_s >= ASYSTOLE_S else ("pause", history.limits.pause_s)
        if kind == "pause" and rr_s / (1 + beat.hidden_beats) < limit_s:
            return
        # A longer one was judged while it lasted.
        if rr_s < ASYSTOLE_S + 1 and "lead_off" not in history.board:
            probability = history.beats_right_since(beat.t_s - 0.5)
            if kind == "asystole":
                probability = max(verdict.arrest for verdict in history.since(beat.t_s - 1))
            reason = f"No QRS for {rr_s:.1f} s, limit {limit_s:.1f} s"
            history.report(kind, history.beats[-2].t_s, reason, probability)

    def _report_silence(self, silent_s: float) -> None:
        history = self._history
        quiet = [
            lead.relative_size < history.thresholds.quiet for lead in history.leads if not is_detached(lead)
        ]
        self._beats_since_silence = 0
        if "asystole" in history.board:
            return
        if not history.is_worn:
            reason = f"No heartbeat found in {silent_s:.0f} s: check the person and the electrodes"
            history.report("lead_off", self._since_s, reason)
        elif not quiet:
            history.report("lead_off", self._since_s, f"No ECG for {silent_s:.0f} s: check the electrodes")
        elif "lead_off" not in history.board:
            probability = max(
                history.lethal.probability(KINDS["no_heartbeat"].weighed_s),
                # After a fall's artefact the network doubts the contact, but a quiet lead would show a beat.
                (history.verdict.arrest + history.verdict.unreadable * all(quiet)) / 2,
                self._is_standstill / 2,
            )
            reason = f"No QRS for {silent_s:.1f} s, limit {ASYSTOLE_S:.1f} s"
            if any(quiet):
                history.report(
                    "asystole",
                    self._since_s,
                    reason,
                    with_odds(probability, _QUIET_ODDS if all(quiet) else 1),
                )
            else:
                history.report("no_heartbeat", self._since_s, f"{reason}, under artefact", probability)
