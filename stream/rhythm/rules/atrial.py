"""Atrial fibrillation, as the AF model finds it beat by beat, with the rhythm network as a second witness."""

from collections import deque
from typing import Final

from models.af import LOOK_FROM_S, LOOK_TO_S, AfDetector
from stream.alarms.policy import KINDS
from stream.rhythm.history import History, PastBeat
from stream.rhythm.tally import pooled

# The rhythm network's say, against the AF model's.
_NETWORK_SHARE: Final = 0.4
_LIKELY: Final = 0.5
_KEEP: Final = 0.3
_SURE_BEATS: Final = 3
_FEWEST_INTERVALS: Final = 8
# AF that stays likely for this long, and never sure, is said to be withheld, unless flutter explains it.
_PATIENCE_S: Final = 15.0


class AfRule:
    def __init__(self, history: History) -> None:
        self._history = history
        self._detector = AfDetector(len(history.signal.info.leads))
        self._likely: deque[float] = deque(maxlen=_SURE_BEATS)
        self._since_s = history.signal.start_s
        self._intervals_s: deque[float] = deque(maxlen=2 * _FEWEST_INTERVALS)

    def on_beat(self, beat: PastBeat) -> None:
        if beat.rr_s is None:
            return
        history, verdict = self._history, self._history.verdict
        self._intervals_s.append(beat.rr_s)
        own = self._detector.add(
            beat.rr_s,
            history.signal.read(beat.t_s + LOOK_FROM_S, beat.t_s + LOOK_TO_S),
            ventricular=beat.label == "V",
            evidence=beat.evidence,
            likeness=beat.likeness,
        )
        probability = pooled(own, verdict.af + verdict.flutter, _NETWORK_SHARE)
        if "af" in history.board:
            # Noise is no sign that it is over.
            if probability >= _KEEP or not beat.is_clear:
                history.sustain("af")
            self._start_again(beat)
            return
        # Dropped beats and ventricular rhythms are irregular too, and only the rhythm network knows them.
        probability *= 1 - verdict.block - verdict.lethal
        if probability < _LIKELY:
            self._start_again(beat)
            return
        self._likely.append(probability)
        if len(self._likely) == _SURE_BEATS and len(self._intervals_s) >= _FEWEST_INTERVALS:
            self._report(min(self._likely), beat.t_s)

    def _start_again(self, beat: PastBeat) -> None:
        self._likely.clear()
        self._since_s = beat.t_s

    def _report(self, probability: float, t_s: float) -> None:
        is_withheld = t_s - self._since_s >= _PATIENCE_S and "atrial_flutter" not in self._history.board
        if probability >= KINDS["af"].limit or is_withheld:
            intervals = self._intervals_s
            spread = f"{1000 * min(intervals):.0f} to {1000 * max(intervals):.0f} ms"
            reason = (
                f"{len(intervals)} RR intervals of {spread} with no pattern, probability {probability:.2f}"
            )
            self._history.report("af", self._since_s, reason, probability)
