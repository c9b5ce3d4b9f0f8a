"""When the ECG cannot be judged, and why."""

from collections import deque
from typing import Final

from stream.observations import TICK_S, LeadQuality, Tick
from stream.rhythm.history import History

_LEAD_OFF_S: Final = 2.0
_LOST_S: Final = 3.0
_LOSS_WINDOW_S: Final = 10.0
_NOISY_S: Final = 5.0
_UNSURE_S: Final = 10.0
_NO_BEATS_EXPECTED: Final = ("vf", "vt", "asystole", "no_heartbeat")
_LEAST_SCORE: Final = 0.3
# Skin always adds some noise, even in asystole. This is about 2 µV beside a QRS of 1 mV.
_DEAD_SIZE: Final = 0.002


def is_detached(lead: LeadQuality) -> bool:
    if lead.state == "flat":
        return lead.relative_size < _DEAD_SIZE
    return lead.state in ("lost", "clipped", "hum") and lead.score < 0.1


class SignalRule:
    def __init__(self, history: History) -> None:
        self._history = history
        self._losses_s: deque[float] = deque(maxlen=round(_LOSS_WINDOW_S / TICK_S))
        self._attached_s = self._readable_s = self._sure_s = history.now_s

    def on_tick(self, tick: Tick) -> None:
        history, now_s = self._history, tick.now_s
        self._losses_s.append(tick.lost_s)
        if tick.lost_s and (lost_s := sum(self._losses_s)) >= _LOST_S:
            reason = f"{lost_s:.1f} s of the last {_LOSS_WINDOW_S:.0f} s of samples were lost"
            history.report("signal_lost", now_s - lost_s, reason)

        if tick.whole_second:
            self._check_leads(tick)
            self._check_complexes()

    def _check_complexes(self) -> None:
        """Unsure complexes are left out of the ectopy counts and of AF, which must not go unsaid."""
        history = self._history
        if history.mean_evidence >= history.thresholds.evidence or history.board.has_any(_NO_BEATS_EXPECTED):
            self._sure_s = history.now_s
        elif (unsure_s := history.now_s - self._sure_s) >= _UNSURE_S:
            reason = f"The complexes have been only {history.mean_evidence:.0%} sure for {unsure_s:.0f} s"
            history.report("noisy", self._sure_s, reason)

    def _check_leads(self, tick: Tick) -> None:
        history, now_s = self._history, tick.now_s
        is_readable = history.score >= _LEAST_SCORE and tick.rhythm.unreadable < 0.7
        if is_readable and tick.skin_contact is not False:
            self._attached_s = self._readable_s = now_s
            return
        states = " or ".join(sorted({lead.state for lead in history.leads}))
        detached = all(map(is_detached, history.leads))
        if states == "lost" or not (detached or tick.skin_contact is False):
            self._attached_s = now_s
        elif now_s - self._attached_s >= _LEAD_OFF_S:
            cause = f"Every lead is {states}" if detached else "No skin contact"
            reason = f"{cause} for {now_s - self._attached_s:.0f} s: check the electrodes"
            history.report("lead_off", self._attached_s, reason)

        # A trace that is flat but alive is the silence rule's to name.
        if detached or is_readable or history.board.has_any(_NO_BEATS_EXPECTED):
            self._readable_s = now_s
        elif now_s - self._readable_s >= _NOISY_S:
            reason = f"No lead could be read for {now_s - self._readable_s:.0f} s ({states})"
            history.report("noisy", self._readable_s, reason)
        else:
            history.sustain("noisy")
