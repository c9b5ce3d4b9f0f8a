"""Rhythms that last, as the rhythm network sees them. Each ends only when another is seen in its place."""

from collections.abc import Callable
from typing import Final, NamedTuple

from models.rhythm.reader import Evidence
from stream.alarms.limits import VT_BPM
from stream.alarms.policy import KINDS
from stream.rhythm.history import History
from stream.rhythm.tally import Tally, with_odds

_SEEN_INSTEAD: Final = 0.7
# The network needs about this long to see a change.
_ONSET_BEFORE_S: Final = 2.5
# A rhythm that stays likely for this much longer than it is weighed, and never sure, is said to be withheld.
_PATIENCE_S: Final = 4.0
# Electrodes that are being put on make swings that look like anything.
_UNWORN_WEIGHED_S: Final = 3.0
# The network suspects VT from the third beat. Where beats can be counted, five of them decide first.
_COUNTING_S: Final = 1.5


class _Rhythm(NamedTuple):
    words: str
    probability: Callable[[Evidence], float]
    instead: Callable[[Evidence], float]
    """That a rhythm is seen which ends this one."""
    odds: float = 1.0
    """A factor on the network's, chosen on recordings that it did not learn from."""


def _is_not_atrial(verdict: Evidence) -> float:
    return 1 - verdict.svt - verdict.flutter


_RHYTHMS: Final = {
    "vf": _Rhythm("Flutter or fibrillation", lambda v: v.vf, lambda v: 1 - v.vf - v.unreadable),
    "vt": _Rhythm("A wide tachycardia", lambda v: v.vt, lambda v: v.conducted + v.arrest),
    "wide_qrs": _Rhythm(
        "A QRS that has become wide", lambda v: v.wide + v.vt, lambda v: v.conducted + v.arrest + v.vf, 2.0
    ),
    "heart_block": _Rhythm(
        "Dropped beats, or a sudden fall of the rate", lambda v: v.block, lambda v: 1 - v.block
    ),
    "svt": _Rhythm("A regular tachycardia that began at a stroke", lambda v: v.svt, _is_not_atrial),
    "atrial_flutter": _Rhythm("Flutter waves", lambda v: v.flutter, _is_not_atrial, 0.25),
}
# The kinds of a group are hard to tell apart and call for the same, so their evidence adds up.
_GROUPS: Final = (("wide_qrs",), ("heart_block",), ("svt", "atrial_flutter"))
# It leaves no other rhythm likelier than not, even at the highest `odds`.
_PLAINLY_SINUS: Final = with_odds(0.5, max(rhythm.odds for rhythm in _RHYTHMS.values()))


def _together(group: tuple[str, ...], verdict: Evidence) -> tuple[float, str]:
    """The probability of any of these kinds, and the likeliest of them."""
    each = [_RHYTHMS[kind].probability(verdict) for kind in group]
    likeliest = group[each.index(max(each))]
    return with_odds(sum(each), _RHYTHMS[likeliest].odds), likeliest


class LastingRule:
    def __init__(self, history: History) -> None:
        self._history = history
        self._tallies = {group: Tally() for group in _GROUPS}

    def on_tick(self) -> None:
        history, verdict = self._history, self._history.verdict
        for kind in history.board.among(_RHYTHMS):
            if _RHYTHMS[kind].instead(verdict) < _SEEN_INSTEAD and not self._has_lapsed(kind):
                history.sustain(kind)
        # That a rhythm is lethal matters more than which it is, so those share one tally.
        if history.lethal.lasted_s and (kind := history.likeliest_lethal) in _RHYTHMS:
            self._weigh(kind, history.lethal)
        for group, tally in self._tallies.items():
            if verdict.sinus > _PLAINLY_SINUS and not tally.lasted_s:
                continue
            probability, likeliest = _together(group, verdict)
            if probability > 0.5 or tally.lasted_s:
                tally.add(probability)
                if not history.board.has_any(group):
                    self._weigh(likeliest, tally)

    def _has_lapsed(self, kind: str) -> bool:
        history = self._history
        has_slowed = history.verdict.wide > _SEEN_INSTEAD and (history.hr_bpm or VT_BPM) < VT_BPM
        return history.is_abandoned or (kind == "vt" and has_slowed)

    def _weigh(self, kind: str, tally: Tally) -> None:
        history, rhythm = self._history, _RHYTHMS[kind]
        weighed_s = KINDS[kind].weighed_s + (0 if history.is_worn else _UNWORN_WEIGHED_S)
        # The pause after a short run makes the network doubt the count, and leaves the detector sure.
        is_countable = (
            history.verdict.beats_right > 0.5 or history.mean_evidence >= history.thresholds.evidence
        )
        wait_s = weighed_s + _COUNTING_S * (kind == "vt" and history.is_worn and is_countable)
        if tally.lasted_s < wait_s or not tally.is_rising or kind in history.board:
            return
        probability = tally.probability(weighed_s)
        if probability >= KINDS[kind].limit or tally.lasted_s >= weighed_s + _PATIENCE_S:
            rate = f" at {bpm:.0f} bpm" if kind != "vf" and (bpm := history.newest_bpm) else ""
            onset_s = max(history.now_s - tally.lasted_s - _ONSET_BEFORE_S, history.signal.start_s)
            history.report(kind, onset_s, f"{rhythm.words}{rate}, probability {probability:.2f}", probability)
