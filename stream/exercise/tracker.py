"""One person's exercise test, second by second."""

from collections import Counter, deque
from typing import Final

from msgspec import UNSET

from stream.commands import (
    Command,
    Configure,
    End,
    Hold,
    Measure,
    MovePoints,
    NextStage,
    Recovery,
    Relearn,
    Rest,
    Start,
)
from stream.events import AverageBeat, Event, ExerciseStatus, Intervals, Note, Phase, PhaseName
from stream.exercise.alpha1.meter import Alpha1Meter
from stream.exercise.intervals import IntervalMeter, measure_intervals
from stream.exercise.phases import PhaseClock
from stream.exercise.response import NON_SINUS_RHYTHMS, RateResponse, zone_of
from stream.exercise.saved import SavedTest
from stream.exercise.st import StMeter
from stream.exercise.variability import Variability
from stream.leads import add_derived
from stream.observations import LabelledBeat, Tick
from stream.settings import Settings
from stream.signal.buffers import Signal

_ST_EVERY_S: Final = 5
_AVERAGE_AND_VARIABILITY_EVERY_S: Final = 2 * _ST_EVERY_S
_DIAGNOSTIC_HIGHPASS_HZ: Final = 0.05
_STRAP_FS: Final = 130
# With no operator the phase stays `rest`, so the rate has to tell whether the person is at rest.
_RESTING_BELOW_BPM: Final = 100
# Nerves before a test explain a somewhat higher rate, which leaves ST alone. The operator's word allows more.
_REST_BEAT_BELOW_BPM: Final = 110
_SAID_TO_REST_BELOW_BPM: Final = 130
# A first stage needs longer than this to shift ST.
_STILL_REST_S: Final = 30
# A stage that began more than this before the present second began during an outage.
_ON_TIME_S: Final = 1.1
# A rest beat that is taken during the test would hide the shift that the test has brought on.
_OUTSIDE_TEST: Final = ("rest", "ended")


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


class ExerciseTracker:
    def __init__(self, sensor: str, settings: Settings) -> None:
        self._sensor = sensor
        self._settings = settings
        self._signal: Signal | None = None
        self._st: StMeter | None = None
        self._interval_meter: IntervalMeter | None = None
        self._intervals = Intervals()
        self._clock = PhaseClock("rest", 0.0)
        self._operated = False
        self._is_said_to_rest: bool | None = None
        """True by the operator's word, and False after a test was lost. Otherwise the rate must tell."""
        self._rmssd_ms: float | None = None
        self._seconds = 0
        self._new_beats: list[LabelledBeat] = []
        self._hr_bpm: float | None = None
        self._recent_s: dict[str, deque[float]] = {"V": deque(), "S": deque()}
        self._in_phase: Counter[str] = Counter()
        self._begin_test()
        self.status = ExerciseStatus(phase="rest", phase_s=0.0)

    def save(self) -> SavedTest:
        return SavedTest(
            clock=self._clock.save(),
            response=self._response.save(),
            baseline=self._st.save() if self._st else None,
            is_operated=self._operated,
            is_said_to_rest=self._is_said_to_rest,
            ectopics_in_phase=dict(self._in_phase),
            rmssd_ms=self._rmssd_ms,
        )

    def restore(self, saved: SavedTest) -> None:
        """Before `open`."""
        self._clock = PhaseClock.restored(saved.clock)
        self._response = RateResponse.restored(saved.response)
        self._st = StMeter.restored(saved.baseline) if saved.baseline else None
        self._operated, self._is_said_to_rest = saved.is_operated, saved.is_said_to_rest
        self._in_phase = Counter(saved.ectopics_in_phase)
        self._rmssd_ms = saved.rmssd_ms
        self.status = ExerciseStatus(phase=saved.clock.phase, phase_s=0.0)

    def doubt_rest(self) -> None:
        """The person may be in a test that was lost, so no beat counts as rest until the operator says so."""
        self._is_said_to_rest = False

    def open(self, signal: Signal) -> None:
        """A new stretch begins. The test carries on, and so does the rest beat if the leads are the same."""
        self._pass_beats_on()
        if self._st is None and not self._operated:
            self._clock = PhaseClock("rest", signal.start_s)
        self._signal = signal
        self._interval_meter = IntervalMeter(signal)
        self._intervals = Intervals()
        self._alpha1_meter: Alpha1Meter | None = Alpha1Meter(signal)
        self._variability = Variability()
        if self._st is not None and self._st.info == signal.info:
            self._st.resume(signal)
        else:
            self._st = StMeter(signal)

    def on_beat(self, beat: LabelledBeat) -> None:
        if beat.label is None:
            return
        self._new_beats.append(beat)
        if beat.label in self._recent_s:
            self._recent_s[beat.label].append(beat.t_s)
            self._in_phase[beat.label] += 1

    def _pass_beats_on(self) -> None:
        """The meters work only every few seconds, and take their beats faster in a row."""
        beats, self._new_beats = self._new_beats, []
        for meter in (self._variability, self._alpha1_meter, self._st, self._interval_meter):
            if meter is not None:
                for beat in beats:
                    meter.on_beat(beat)

    def on_command(self, command: Command, now_s: float) -> list[Event]:
        """A command that makes no sense in the present phase, such as a second click, does nothing."""
        self._pass_beats_on()
        phase = self._clock.phase
        events = self._begin_due_stages(now_s)
        match command:
            case Configure():
                self._settings = command.settings
            case Relearn() if phase in _OUTSIDE_TEST:
                self._forget_rest_beat()
                self._is_said_to_rest = True
            case MovePoints() if self._st is not None:
                self._st.move_points(command.pq_ms, command.j_ms)
                events += self._average_beat(now_s)
            case Rest():
                self._begin_test()
                self._is_said_to_rest = True
                events += self._enter("rest", now_s)
            case Start() if phase != "exercise":
                if phase == "ended":
                    self._begin_test()
                self._response = RateResponse()
                events += self._enter("exercise", now_s)
            case NextStage() if self._clock.begin_next_stage(self._settings, now_s):
                events.append(self._phase_event(now_s))
            case Hold() if self._clock.hold(command.held, now_s):
                text = "The stage is held" if command.held else "The stage goes on"
                events.append(Note(sensor=self._sensor, t=round(now_s, 3), text=text))
            case Measure():
                self._clock.take_load(command)
            case Recovery() if phase in ("rest", "exercise"):
                self._response.begin_recovery(now_s)
                events += self._enter("recovery", now_s)
            case End() if phase != "ended":
                events += self._enter("ended", now_s)
        self.status = self._describe(now_s)
        return events

    def on_second(self, tick: Tick, *, hr_bpm: float | None, rhythm: str) -> list[Event]:
        now_s = tick.now_s
        self._seconds += 1
        self._hr_bpm = hr_bpm
        events = self._begin_due_stages(now_s)
        if self._clock.phase != "ended":
            self._response.on_second(now_s, None if rhythm in NON_SINUS_RHYTHMS else hr_bpm)
        for times_s in self._recent_s.values():
            while times_s and times_s[0] <= now_s - 60:
                times_s.popleft()
        if self._seconds % _ST_EVERY_S == 0:
            self._pass_beats_on()
        if self._st is not None:
            self._st.on_waveform(tick.waveform)
            if self._seconds % _ST_EVERY_S == 0:
                may_relearn = self._clock.phase in _OUTSIDE_TEST
                self._st.update(now_s, hr_bpm, may_relearn=may_relearn, is_at_rest=self._is_at_rest(now_s))
        if self._seconds % _AVERAGE_AND_VARIABILITY_EVERY_S == 0:
            self._measure_variability(now_s, rhythm)
            events += self._measure_intervals(now_s, rhythm)
        self.status = self._describe(now_s)
        return events

    def _measure_intervals(self, now_s: float, rhythm: str) -> list[Event]:
        if self._st is None or self._interval_meter is None:
            return []
        cycle = self._interval_meter.average(now_s)
        self._intervals = measure_intervals(cycle, rhythm) if cycle else Intervals()
        is_first = self._seconds == _AVERAGE_AND_VARIABILITY_EVERY_S and not self._st.has_baseline
        if cycle and self._intervals.qrs_ms and is_first:
            # ST wants more beats than there are yet, and a resting ECG is over after these 10 s.
            first = self._st.strip_of(add_derived(cycle.clean_beat(), self._st.info.leads))
            return [
                AverageBeat(sensor=self._sensor, t=round(now_s, 3), current=first, intervals=self._intervals)
            ]
        return self._average_beat(now_s)

    def _average_beat(self, now_s: float) -> list[Event]:
        if self._st is None or (strips := self._st.strips()) is None:
            return []
        return [
            AverageBeat(
                sensor=self._sensor,
                t=round(now_s, 3),
                current=strips[0],
                rest=strips[1],
                intervals=self._intervals,
                points=self._st.points(),
            )
        ]

    def _begin_due_stages(self, now_s: float) -> list[Event]:
        events: list[Event] = []
        while (due_s := self._clock.stage_due_s) <= now_s:
            if not self._clock.begin_next_stage(self._settings, due_s):
                break
            events.append(self._phase_event(now_s if now_s - due_s < _ON_TIME_S else due_s))
        return events

    def _is_at_rest(self, now_s: float) -> bool:
        clock = self._clock
        is_loaded = clock.phase == "exercise" and now_s - clock.began_s > _STILL_REST_S
        if self._is_said_to_rest is False or is_loaded or clock.phase == "recovery":
            return False
        if self._settings.profile == "rest":
            return True
        limit_bpm = _SAID_TO_REST_BELOW_BPM if self._is_said_to_rest else _REST_BEAT_BELOW_BPM
        return self._hr_bpm is not None and self._hr_bpm < limit_bpm

    def _begin_test(self) -> None:
        self._is_said_to_rest = None
        self._response = RateResponse()
        self._variability = Variability()
        self._rmssd_ms = None
        self._dfa_alpha1: float | None = None
        self._detrended_alpha1: float | None = None
        self._alpha1_meter = None if self._signal is None else Alpha1Meter(self._signal)
        self._forget_rest_beat()

    def _forget_rest_beat(self) -> None:
        self._st = None if self._signal is None else StMeter(self._signal)

    def _enter(self, phase: PhaseName, now_s: float) -> list[Event]:
        self._operated = True
        self._in_phase.clear()
        self._clock = PhaseClock(phase, now_s)
        self._clock.begin_next_stage(self._settings, now_s)
        return [self._phase_event(now_s)]

    def _phase_event(self, now_s: float) -> Phase:
        stage = self._clock.stage
        return Phase(
            sensor=self._sensor,
            t=round(now_s, 3),
            phase=self._clock.phase,
            stage=stage.name if stage else None,
            workload=self._clock.workload(self._clock.stage_began_s, self._settings.person.weight_kg)
            or UNSET,
        )

    def _measure_variability(self, now_s: float, rhythm: str) -> None:
        rmssd_ms, alpha1 = (None, None) if rhythm == "af" else self._variability.measure(now_s)
        self._dfa_alpha1 = _rounded(alpha1, 2)
        detrended = self._alpha1_meter.measure(now_s) if self._alpha1_meter else None
        self._detrended_alpha1 = None if rhythm == "af" else _rounded(detrended, 2)
        if self._clock.phase == "rest":
            is_resting = self._operated or (self._hr_bpm or 0) < _RESTING_BELOW_BPM
            is_resting &= self._is_said_to_rest is not False
            self._rmssd_ms = _rounded(rmssd_ms, 1) if is_resting else None

    def _st_is_trend_only(self) -> bool:
        if self._signal is None or not self._signal.info.calibrated:
            return False
        info = self._signal.info
        highpass_hz = self._settings.highpass_hz if info.highpass_hz is None else info.highpass_hz
        if highpass_hz is not None:
            return highpass_hz > _DIAGNOSTIC_HIGHPASS_HZ
        return len(info.leads) == 1 and abs(info.fs / _STRAP_FS - 1) <= 0.02

    def _describe(self, now_s: float) -> ExerciseStatus:
        clock, response = self._clock, self._response
        max_bpm = self._settings.person.expected_max_hr_bpm()
        percent = round(100 * self._hr_bpm / max_bpm, 1) if self._hr_bpm is not None and max_bpm else None
        return ExerciseStatus(
            phase=clock.phase,
            phase_s=round(max(now_s - clock.began_s, 0.0), 1),
            stage=clock.stage.name if clock.stage else None,
            stage_s=round(max(now_s - clock.stage_began_s, 0.0), 1) if clock.stage else None,
            stage_left_s=clock.stage_left_s(now_s),
            held=clock.is_held,
            workload=clock.workload(now_s, self._settings.person.weight_kg),
            percent_of_max_hr=percent,
            zone=None if percent is None else zone_of(percent),
            peak_hr=response.peak_bpm,
            recovery_1min_bpm=response.fall_bpm.get(1),
            recovery_2min_bpm=response.fall_bpm.get(2),
            slow_recovery=response.recovers_slowly,
            v_per_min=None if self._hr_bpm is None else len(self._recent_s["V"]),
            s_per_min=None if self._hr_bpm is None else len(self._recent_s["S"]),
            v_in_phase=self._in_phase["V"],
            s_in_phase=self._in_phase["S"],
            rmssd_ms=self._rmssd_ms,
            dfa_alpha1=self._dfa_alpha1,
            dfa_alpha1_detrended=self._detrended_alpha1,
            st=self._st.levels if self._st else (),
            st_unreadable=self._st.unreadable if self._st else (),
            st_trend_only=self._st_is_trend_only(),
            intervals=self._intervals if self._intervals.qrs_ms else None,
        )
