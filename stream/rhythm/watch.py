"""One sensor's rhythm stage: observations in, alarms out."""

from typing import Final

from msgspec.structs import replace

from stream.alarms.board import AlarmBoard
from stream.alarms.limits import resolve_limits
from stream.commands import Command, Configure
from stream.events import Alarm, Event, ExerciseStatus
from stream.observations import LabelledBeat, Qrs, Tick
from stream.rhythm.heart_rate import measure_heart_rate
from stream.rhythm.history import History
from stream.rhythm.rules.atrial import AfRule
from stream.rhythm.rules.changes import RateChangeRule, ShapeChangeRule
from stream.rhythm.rules.ectopy import EctopyRule
from stream.rhythm.rules.lasting import LastingRule
from stream.rhythm.rules.rate import ExtremeRateRule, RateLimitRule
from stream.rhythm.rules.silence import SilenceRule
from stream.rhythm.rules.st import StRule
from stream.rhythm.rules.technical import SignalRule
from stream.rhythm.rules.ventricular import RunRule
from stream.rhythm.status import advise_stopping, name_rhythm
from stream.rhythm.thresholds import Thresholds
from stream.settings import Settings
from stream.signal.buffers import Signal

# `noisy` is held for longer than this, so that bursts of artefact make one alarm.
_UNJUDGED_FOR_S: Final = 4.0
_SURE: Final = 0.9
_WITHOUT_RATE: Final = ("vf", "asystole", "no_heartbeat", "lead_off")
_TECHNICAL: Final = ("lead_off", "signal_lost", "noisy")


class _Rules:
    """Every rule, for one unbroken stretch of signal. Higher alarms go first, to hide the lesser."""

    def __init__(self, history: History) -> None:
        self.history = history
        self.signal = SignalRule(history)
        self.lasting = LastingRule(history)
        self.silence = SilenceRule(history)
        self.runs = RunRule(history)
        self.extreme_rates = ExtremeRateRule(history)
        self.shape_change = ShapeChangeRule(history)
        self.st = StRule(history)
        self.by_beat = (self.silence, self.extreme_rates, AfRule(history), EctopyRule(history))
        self.by_second = (self.runs, self.extreme_rates, RateChangeRule(history), RateLimitRule(history))


class RhythmWatch:
    """`open` comes first, then the observations in the order of their `now_s`."""

    def __init__(
        self, sensor: str, settings: Settings, run_id: str = "", thresholds: Thresholds | None = None
    ) -> None:
        self._limits = resolve_limits(settings)
        self._thresholds = thresholds or Thresholds()
        self._board = AlarmBoard(sensor, run_id)
        self._rules: _Rules
        self.hr_bpm: float | None = None
        self.rhythm = "learning"
        self.judged = True
        self.stop_advice: tuple[str, ...] = ()

    @property
    def is_lead_off(self) -> bool:
        return "lead_off" in self._board

    def adopt(self, alarm: Alarm) -> None:
        """Before `open`: carry on an alarm that an earlier analysis raised."""
        self._board.adopt(alarm)

    def open(self, signal: Signal) -> list[Event]:
        """Begin a stretch that shares no interval with the last. Alarms and their ids carry on."""
        self._board.signal = signal
        self._rules = _Rules(History(signal, self._limits, self._thresholds, self._board, signal.start_s))
        self.hr_bpm, self.rhythm = None, "learning"
        return []

    def relabel(self, beat: LabelledBeat) -> LabelledBeat:
        """In the light of the rhythm: VF and arrest have no beats, VT and SVT no normal ones, AF no S."""
        history = self._rules.history
        verdict = history.verdict_on(beat.t_s)
        seems_arrested, p_waves = verdict.arrest > 0.5, history.p_waves
        is_usual = beat.label == "N" and history.is_sure(beat) and verdict.conducted > 0.5
        p_waves.look_at(beat.t_s, may_be_p_wave=history.suspects_arrest, may_learn=is_usual)
        is_no_beat = p_waves.alone_s == beat.t_s or (seems_arrested and p_waves.whole_s != beat.t_s)
        if is_no_beat or (verdict.vf > 0.5 and "vf" in self._board):
            return replace(beat, label=None)
        is_foreign = beat.label and beat.shape_id != history.own_shape_id
        if is_foreign and verdict.vt > (0.5 if "vt" in self._board else _SURE):
            return replace(beat, label="V")
        if beat.label in ("N", "S") and "svt" in self._board and verdict.svt + verdict.flutter > 0.5:
            return replace(beat, label="S")
        if beat.label == "S" and ("af" in self._board or verdict.af + verdict.flutter > _SURE):
            return replace(beat, label="N")
        return beat

    def on_qrs(self, qrs: Qrs) -> list[Event]:
        self._rules.history.add_qrs(qrs)
        return []

    def on_beat(self, beat: LabelledBeat) -> list[Event]:
        past = self._rules.history.add_beat(beat)
        self._rules.runs.on_complex(beat)
        if past:
            for rule in self._rules.by_beat:
                rule.on_beat(past)
        return self._board.take_events()

    def on_command(self, command: Command, now_s: float) -> list[Event]:
        if isinstance(command, Configure):
            self._limits = resolve_limits(command.settings)
            if self._board.signal is not None:
                self._rules.history.limits = self._limits
        return []

    def on_tick(self, tick: Tick, exercise: ExerciseStatus) -> list[Event]:
        rules, board = self._rules, self._board
        tick = rules.history.add_tick(tick)
        rules.lasting.on_tick()
        rules.signal.on_tick(tick)
        rules.silence.on_tick(tick)
        rules.shape_change.on_tick()
        if tick.whole_second:
            self._on_second(exercise)
        return board.take_events()

    def _on_second(self, exercise: ExerciseStatus) -> None:
        rules, board, history = self._rules, self._board, self._rules.history
        countable = not board.has_any(_WITHOUT_RATE)
        history.hr_bpm = measure_heart_rate(history) if countable else None
        for rule in rules.by_second:
            rule.on_second()
        rules.st.on_second(exercise)
        board.expire(history.now_s)
        self.hr_bpm = history.hr_bpm and round(history.hr_bpm, 1)
        self.judged = not board.has_any(_TECHNICAL) or not any(
            board.seen_since(kind, history.now_s - _UNJUDGED_FOR_S) for kind in _TECHNICAL
        )
        self.rhythm = name_rhythm(history, judged=self.judged)
        self.stop_advice = advise_stopping(board)
