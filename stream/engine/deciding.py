"""The stages after the classifier: each observation goes to the rhythm and the exercise stage."""

from typing import Final

from msgspec.structs import replace

from models.signal.arrays import ANALYSIS_HZ
from stream.commands import AddNote, Admit, Configure, Measure, Rest, SamePerson, Standby
from stream.engine.handover import ask_who, hand_over, settle_who
from stream.engine.labelling import LABELS
from stream.engine.state import Observation, Order, SensorState
from stream.events import Alarm, Beat, Event, Note, Phase, Vitals
from stream.observations import LabelledBeat, Qrs, Tick
from stream.signal.buffers import Signal

_MILLISECONDS: Final = 3


def decide(state: SensorState, events: list[Event]) -> None:
    """Add to `events` all that the answers so far allow. If a stage throws, those before it are kept."""
    for observation in state.take_observations():
        for event in _on_observation(state, observation):
            if type(event) is Alarm:
                event = _stamp(state, event)
                state.note_alarm(event)
            events.append(event)


def _on_observation(state: SensorState, observation: Observation) -> list[Event]:
    # By far the commonest come first.
    if state.vacancy is None:
        if type(observation) is Qrs:
            return _on_qrs(state, observation)
        if type(observation) is LabelledBeat:
            return _on_beat(state, state.rhythm.relabel(observation))
        if type(observation) is Tick:
            return _on_tick(state, observation)
    match observation:
        case Order(now_s, Admit() | Standby() as command):
            events = hand_over(state, command, now_s)
            if isinstance(command, Admit) and command != Admit():
                events += _on_order(state, Order(now_s, Rest()))
            return events
        case LabelledBeat() if state.vacancy:
            state.vacancy.on_beat(observation)
        case Order(_, Configure(settings=settings)) if state.vacancy:
            state.settings = settings
        case Order() if not state.vacancy:
            return _on_order(state, observation)
        case Signal() if not state.vacancy:
            state.judged_signal = observation
            state.wearer.on_new_stretch()
            state.exercise.open(observation)
            return state.rhythm.open(observation)
    return []


def _on_qrs(state: SensorState, qrs: Qrs) -> list[Event]:
    assert state.judged_signal
    doubt = state.wearer.on_qrs(qrs, state.exercise.status.phase, state.judged_signal.start_s)
    return ask_who(state, doubt, qrs.now_s) + state.rhythm.on_qrs(qrs)


def _on_beat(state: SensorState, beat: LabelledBeat) -> list[Event]:
    alarms = state.rhythm.on_beat(beat)
    if state.configured and state.judged_signal:
        alarms += ask_who(state, state.wearer.on_beat(beat, state.judged_signal), beat.now_s)
    # Until it is known whose they are, beats and rates stay out of the test's figures.
    if not state.wearer.doubt:
        state.exercise.on_beat(beat)
    if beat.follows_gap:
        state.last_beat_s = None
    if beat.label is None:
        return alarms
    rr = None
    if state.last_beat_s is not None:
        rr = round((beat.t_s - state.last_beat_s) / state.judged_clock_ratio, 4)
    state.last_beat_s = beat.t_s
    confidence = round(beat.probabilities[LABELS.index(beat.label)], 2)
    t = round(beat.t_s + beat.to_apex_s, _MILLISECONDS)
    return [Beat(sensor=state.sensor, t=t, label=beat.label, confidence=confidence, rr=rr), *alarms]


def _on_tick(state: SensorState, tick: Tick) -> list[Event]:
    rhythm, exercise = state.rhythm, state.exercise
    state.judged_clock_ratio = tick.clock_ratio
    if tick.lost_s or rhythm.is_lead_off:
        state.wearer.is_detached = True
    events = rhythm.on_tick(tick, exercise.status)
    if not tick.whole_second:
        return events
    hr_bpm = None if state.wearer.doubt else rhythm.hr_bpm
    if of_exercise := exercise.on_second(tick, hr_bpm=hr_bpm, rhythm=rhythm.rhythm):
        events += _follow_phases(state, of_exercise)
    status = exercise.status
    vitals = Vitals(
        sensor=state.sensor,
        t=float(round(tick.now_s)),
        hr=rhythm.hr_bpm,
        rhythm=rhythm.rhythm,
        quality=tuple([lead.state for lead in tick.waveform.leads]),
        judged=rhythm.judged,
        stop_advice=rhythm.stop_advice + state.measurements.stop_advice,
        exercise=replace(status, measure_due=True) if state.measurements.is_due(status) else status,
    )
    return [*events, vitals]


def _on_order(state: SensorState, order: Order) -> list[Event]:
    now_s, command = order
    if isinstance(command, AddNote):
        return [Note(sensor=state.sensor, t=round(now_s, _MILLISECONDS), text=command.text)]
    events: list[Event] = []
    if isinstance(command, SamePerson):
        return settle_who(state, "same_person", now_s) if state.wearer.doubt else []
    if isinstance(command, Rest):
        events += settle_who(state, "new_test", now_s)
    elif isinstance(command, Configure):
        is_other = command.settings.person.key != state.settings.person.key
        state.settings = command.settings
        if is_other and state.wearer.doubt:
            events += _on_order(state, Order(now_s, Rest()))
        elif is_other:
            settle_who(state, "new_test", now_s)
    events += _follow_phases(state, state.exercise.on_command(command, now_s))
    if isinstance(command, Measure):
        events += state.measurements.on_measure(command, now_s, state.rhythm.hr_bpm)
    return events + state.rhythm.on_command(command, now_s)


def _follow_phases(state: SensorState, events: list[Event]) -> list[Event]:
    """An alarm that a phase ends is cleared ahead of it, and so within the test's recording."""
    return [
        *(
            cleared
            for each in events
            if isinstance(each, Phase)
            for cleared in state.measurements.on_phase(each)
        ),
        *events,
    ]


def _stamp(state: SensorState, alarm: Alarm) -> Alarm:
    """An alarm's `t` is the newest sample that it rests on, and resampling reads a little ahead."""
    signal = state.judged_signal
    if not signal or alarm.t <= signal.start_s:
        return alarm
    newest_s = signal.newest_read_s(round((alarm.t - signal.start_s) * ANALYSIS_HZ))
    return replace(alarm, t=round(max(newest_s, alarm.onset), _MILLISECONDS))
