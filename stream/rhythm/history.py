"""What is known of a sensor's recent past, which every rule reads."""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import islice
from statistics import fmean
from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from models.rhythm.reader import Evidence
from stream.alarms.board import AlarmBoard
from stream.alarms.limits import ActiveLimits
from stream.events import Label
from stream.observations import ARTEFACT_ABOVE, TICK_S, LabelledBeat, LeadQuality, Qrs, Tick
from stream.rhythm.glide import GlideCheck
from stream.rhythm.p_waves import PWaveCheck
from stream.rhythm.tally import Tally, with_odds
from stream.rhythm.thresholds import Thresholds
from stream.signal.buffers import Signal

# A shorter loss cannot hide a complex.
GAP_S: Final = 0.05
# By then the network has judged whether a complex is a beat.
JUDGED_AFTER_S: Final = 0.9
_LONGEST_LABEL_WAIT_S: Final = 8.0
_KEPT_BEATS: Final = 64
_KEPT_VERDICTS: Final = 40
_EVIDENCE_PACE: Final = 0.08
_READABLE_SCORE: Final = 0.5
_TICKS_TO_BE_WORN: Final = 4
# A heart whose beats the detector cannot count, as under some pacemakers, must be seen for longer.
_UNCOUNTED_WEIGHT: Final = 0.2
# The VF network is a second witness, worth this much when it is certain.
_WAVEFORM_ODDS: Final = 8.0
# So is the detector, when it has just lost beats of which it was sure.
_LOST_ODDS: Final = 3.0
_LOST_AFTER_S: Final = 4.0
_LOST_UNTIL_S: Final = 20.0
_OWN_LIKENESS: Final = 0.9
_SURE: Final = 0.9
_SUSPECT: Final = 0.1
_NAMED_OVER_S: Final = 1.0
_HELD_WITHOUT_LEADS_S: Final = 30.0


class PastBeat(Struct, kw_only=True, gc=False):
    t_s: float
    rr_s: float | None
    """True seconds since the beat before; None after a gap."""
    label: Label
    v_probability: float
    evidence: float
    shape_id: int
    likeness: float
    hidden_beats: float
    """How many true beats are to be expected among the complexes thrown out since the beat before."""
    is_clear: bool
    """It lies among sure complexes, on a readable lead. It may itself be faint, as a beat on a T wave is."""


def _with_waveform_rate(tick: Tick) -> Evidence:
    """Only its rate makes a wide rhythm VT. Where its beats cannot be counted, the waveform tells that."""
    verdict = tick.rhythm
    if verdict.wide < _SUSPECT:
        return verdict
    fast = verdict.wide * (1 - verdict.beats_right) * tick.waveform.vt_probability
    return replace(verdict, wide=verdict.wide - fast, vt=verdict.vt + fast)


@dataclass(slots=True)
class History:
    """Lasts for one unbroken stretch of signal."""

    signal: Signal
    limits: ActiveLimits
    thresholds: Thresholds
    board: AlarmBoard
    now_s: float
    beats: deque[PastBeat] = field(default_factory=lambda: deque(maxlen=_KEPT_BEATS))
    unlabelled: deque[Qrs] = field(default_factory=lambda: deque(maxlen=_KEPT_BEATS))
    leads: tuple[LeadQuality, ...] = ()
    score: float = 1.0
    """The quality of the best lead."""
    mean_evidence: float = 1.0
    """The running mean of the detector's evidence for each complex, in which an artefact counts as none."""
    verdicts: deque[Evidence] = field(default_factory=lambda: deque([Evidence()], maxlen=_KEPT_VERDICTS))
    tick_s: float = 0.0
    lethal: Tally = field(default_factory=Tally)
    """Of VF, VT and arrest together."""
    p_waves: PWaveCheck = field(init=False)
    suspects_arrest: bool = False
    gap_ended_s: float = -1.0
    clock_ratio: float = 1.0
    hr_bpm: float | None = None
    own_shape_id: int | None = None
    """Of the last normal beat in a rhythm that was surely the person's own."""
    sure_s: float = -math.inf
    """The last beat that was surely one."""
    _glide: GlideCheck = field(default_factory=GlideCheck)
    _gap_pending: bool = False
    _unbroken: int = 0
    _hidden_beats: float = 0.0
    _beating_ticks: float = 0.0
    _attached_s: float = math.inf

    def __post_init__(self) -> None:
        self.p_waves = PWaveCheck(self.signal)
        # A lethal rhythm that carries on from the last stretch may never show a beat of the person's own.
        if self.board.has_any(("vf", "vt", "asystole", "no_heartbeat")):
            self._beating_ticks = _TICKS_TO_BE_WORN

    @property
    def verdict(self) -> Evidence:
        return self.verdicts[-1]

    @property
    def likeliest_lethal(self) -> str:
        """`vf`, `vt` or `arrest`."""
        verdicts = self.since(self.tick_s - _NAMED_OVER_S)
        return max(
            ("vf", "vt", "arrest"), key=lambda name: sum(getattr(verdict, name) for verdict in verdicts)
        )

    @property
    def is_worn(self) -> bool:
        """A heart has been seen to beat, so the sensor is on somebody."""
        return self._beating_ticks >= _TICKS_TO_BE_WORN

    @property
    def is_abandoned(self) -> bool:
        """The leads have been off for so long that an alarm cannot wait for the rhythm to be seen."""
        return self.now_s - self._attached_s > _HELD_WITHOUT_LEADS_S

    @property
    def _has_lost_beats(self) -> bool:
        is_recent = _LOST_AFTER_S < self.now_s - self.sure_s < _LOST_UNTIL_S and self.is_worn
        return is_recent and not any(qrs.evidence > _SURE for qrs in self.unlabelled)

    def is_sure(self, beat: LabelledBeat | PastBeat) -> bool:
        """It is surely a beat, and like the usual one."""
        return beat.evidence >= self.thresholds.evidence and beat.likeness > _OWN_LIKENESS

    def add_qrs(self, qrs: Qrs) -> None:
        self.now_s = qrs.now_s
        self.unlabelled.append(qrs)

    def add_beat(self, beat: LabelledBeat) -> PastBeat | None:
        self.now_s = beat.now_s
        # Each complex gets one label, in order, though its time may have been refined since.
        if self.unlabelled:
            self.unlabelled.popleft()
        self._gap_pending |= beat.follows_gap
        self.mean_evidence += _EVIDENCE_PACE * ((beat.evidence if beat.label else 0.0) - self.mean_evidence)
        if beat.label is None:
            # One that the classifier let pass was thrown out as a P wave or as VF, which leaves no doubt.
            if (artefact := beat.probabilities[-1]) > ARTEFACT_ABOVE:
                self._hidden_beats += 1 - artefact
            return None
        before_s = self.beats[-1].t_s if self.beats else beat.t_s
        unbroken = beat.t_s > before_s and not self._gap_pending
        self._gap_pending = False
        self._unbroken = self._unbroken + 1 if unbroken else 0
        past = PastBeat(
            t_s=beat.t_s,
            rr_s=(beat.t_s - before_s) / self.clock_ratio if unbroken else None,
            label=beat.label,
            v_probability=beat.probabilities[2] + beat.probabilities[3],
            evidence=beat.evidence,
            shape_id=beat.shape_id,
            likeness=beat.likeness,
            hidden_beats=self._hidden_beats,
            is_clear=self.mean_evidence >= self.thresholds.evidence and self.score >= _READABLE_SCORE,
        )
        self.beats.append(past)
        if past.rr_s:
            self._glide.add(past.t_s, past.rr_s)
        self._hidden_beats = 0.0
        if self.is_sure(beat):
            self.sure_s = beat.t_s
        if beat.label == "N" and beat.likeness > _OWN_LIKENESS and self.verdict.conducted > _SURE:
            self.own_shape_id = beat.shape_id
        return past

    def add_tick(self, tick: Tick) -> Tick:
        """Gives it back with the verdict that the rules are to believe."""
        self.suspects_arrest = tick.rhythm.arrest > _SUSPECT
        verdict = self.p_waves.correct(_with_waveform_rate(tick), tick.now_s)
        # Flutter's own rate can drift a little with effort, which must not end the alarm that it raised.
        if not self.board.has_any(("atrial_flutter", "svt", "af")):
            verdict = self._glide.correct(verdict)
        if verdict is not tick.rhythm:
            tick = replace(tick, rhythm=verdict)
        self.now_s = self.tick_s = tick.now_s
        self.verdicts.append(tick.rhythm)
        odds = _WAVEFORM_ODDS**tick.waveform.vt_probability * (_LOST_ODDS if self._has_lost_beats else 1)
        self.lethal.add(with_odds(tick.rhythm.lethal, odds))
        if not self.board.has_any(("lead_off", "signal_lost")):
            self._attached_s = tick.now_s
        if self.beats and tick.rhythm.conducted > 0.8:
            self._beating_ticks += 1 if tick.rhythm.beats_right > 0.8 else _UNCOUNTED_WEIGHT
        self.clock_ratio = tick.clock_ratio
        # A complex that waited for its label for ever would put off an asystole for ever.
        while self.unlabelled and self.unlabelled[0].t_s < tick.now_s - _LONGEST_LABEL_WAIT_S:
            self.unlabelled.popleft()
        if tick.lost_s >= GAP_S:
            self.gap_ended_s = tick.now_s
        if tick.whole_second:
            self.leads = tick.waveform.leads
            self.score = max([lead.score for lead in self.leads])
        return tick

    def last_beats(self, count: int) -> list[PastBeat]:
        """Oldest first; fewer if there are not so many."""
        return list(islice(reversed(self.beats), count))[::-1]

    def last_intervals_s(self, count: int) -> list[float]:
        """Oldest first; fewer if there are not so many since the last gap."""
        intervals = []
        for beat in islice(reversed(self.beats), count):
            if beat.rr_s is None:
                break
            intervals.append(beat.rr_s)
        return intervals[::-1]

    def mean_bpm(self, count: int) -> float | None:
        """Over the last `count` beats, if no gap lies between them."""
        if self._unbroken < count - 1:
            return None
        return 60 * (count - 1) * self.clock_ratio / (self.beats[-1].t_s - self.beats[-count].t_s)

    @property
    def newest_bpm(self) -> float | None:
        """Over the last four complexes, labelled or not, for a rhythm that has only just begun."""
        times_s = [*(beat.t_s for beat in self.last_beats(4)), *(qrs.t_s for qrs in self.unlabelled)][-4:]
        if len(times_s) < 4 or not self.gap_ended_s < times_s[0] < times_s[-1]:
            return None
        return 60 * 3 * self.clock_ratio / (times_s[-1] - times_s[0])

    def since(self, start_s: float) -> list[Evidence]:
        """The network's verdicts from then on, and at least the newest."""
        return list(islice(reversed(self.verdicts), max(int((self.tick_s - start_s) / TICK_S), 0) + 1))

    def verdict_on(self, t_s: float) -> Evidence:
        """The first that takes a complex at that time into account, or else the newest."""
        back = max(int((self.tick_s - (t_s + JUDGED_AFTER_S)) / TICK_S), 0)
        return self.verdicts[-min(back + 1, len(self.verdicts))]

    def beats_right_since(self, start_s: float) -> float:
        """The probability, on average, that no beat was missed or invented."""
        return fmean([verdict.beats_right for verdict in self.since(start_s)])

    def report(self, kind: str, onset_s: float, reason: str, probability: float = 1.0) -> None:
        self.board.report(kind, self.now_s, onset_s, reason, probability)

    def sustain(self, kind: str) -> None:
        self.board.sustain(kind, self.now_s)
