"""Runs of beats that the classifier calls ventricular: couplets, short runs and VT."""

from collections import deque
from statistics import fmean
from typing import Final

from models.rhythm.reader import Evidence
from stream.alarms.limits import VT_BEATS, VT_BPM
from stream.alarms.policy import KINDS
from stream.observations import LabelledBeat
from stream.rhythm.history import History
from stream.rhythm.tally import with_odds

# The labels are a second witness beside the rhythm network, worth this much when they are certain.
_LABEL_ODDS: Final = 30.0
_RUN_OVER_S: Final = 3.0
_MAY_BE_V: Final = 0.25


def _v_probability(beat: LabelledBeat) -> float:
    return beat.probabilities[2] + beat.probabilities[3]


def _salvo(verdict: Evidence) -> float:
    """The network is not taught salvos where it can read nothing, so there its answer is a guess."""
    return verdict.salvo * (1 - verdict.unreadable)


class RunRule:
    """Labels waver within a run, so any complex that is unlike the usual beat carries it on."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._run: deque[LabelledBeat] = deque(maxlen=2 * VT_BEATS)

    def on_complex(self, beat: LabelledBeat) -> None:
        if beat.follows_gap:
            self._end_run()
        is_odd = beat.likeness < self._history.thresholds.unlike and (beat.label or beat.evidence > 0.9)
        if beat.label in ("V", "F") or is_odd or (beat.label == "Q" and _v_probability(beat) > _MAY_BE_V):
            self._run.append(beat)
            if len(self._run) >= VT_BEATS:
                self._judge_long_run(is_last_chance=len(self._run) == self._run.maxlen)
        elif beat.label is not None and self._run:
            self._end_run()

    def on_second(self) -> None:
        if self._run and self._history.now_s - self._run[-1].t_s > _RUN_OVER_S:
            self._end_run()

    def _judge_long_run(self, *, is_last_chance: bool) -> None:
        """A run that goes on may yet become sure, so it is not said to be withheld at once."""
        history, beats = self._history, list(self._run)[-VT_BEATS:]
        if sum(beat.label == "V" for beat in beats) <= VT_BEATS // 2:
            return
        kind = "vt" if self._bpm(beats) > VT_BPM else "v_run"
        seen = max(max(verdict.vt + verdict.vf, _salvo(verdict)) for verdict in history.since(beats[-2].t_s))
        probability = self._with_labels(seen, beats)
        if probability >= KINDS[kind].limit and history.is_worn:
            self._report(kind, beats, probability)
        elif is_last_chance:
            self._report_salvo(beats)

    def _end_run(self) -> None:
        if len(self._run) >= VT_BEATS:
            self._judge_long_run(is_last_chance=True)
        longest: list[LabelledBeat] = []
        row: list[LabelledBeat] = []
        for beat in self._run:
            row = [*row, beat] if beat.label == "V" else []
            longest = max(longest, row, key=len)
        self._run.clear()
        if len(longest) >= 2:
            self._report_salvo(longest)

    def _report_salvo(self, beats: list[LabelledBeat]) -> None:
        history = self._history
        is_escape = "heart_block" in history.board and self._bpm(beats) < VT_BPM
        if is_escape or "wide_qrs" in history.board:
            return
        seen = max(_salvo(verdict) for verdict in history.since(beats[1].t_s)) if history.is_worn else 0.0
        self._report("couplet" if len(beats) == 2 else "v_run", beats, self._with_labels(seen, beats, 3))

    def _with_labels(self, seen: float, beats: list[LabelledBeat], odds: float = _LABEL_ODDS) -> float:
        return with_odds(seen, odds ** fmean([_v_probability(beat) * beat.evidence for beat in beats]))

    def _report(self, kind: str, beats: list[LabelledBeat], probability: float) -> None:
        reason = f"{len(beats)} V beats in a row at {self._bpm(beats):.0f} bpm"
        self._history.report(kind, beats[0].t_s, reason, probability)

    def _bpm(self, beats: list[LabelledBeat]) -> float:
        return 60 * (len(beats) - 1) * self._history.clock_ratio / max(beats[-1].t_s - beats[0].t_s, 0.1)
