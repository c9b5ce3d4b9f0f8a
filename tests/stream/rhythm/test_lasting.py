"""From the rhythm network's verdicts to alarms and names."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.alarms.policy import HIDDEN_BY, KINDS
from tests.support.timeline import Timeline

KIND_OF = {
    "vf": "vf",
    "vt": "vt",
    "wide": "wide_qrs",
    "block": "heart_block",
    "svt": "svt",
    "flutter": "atrial_flutter",
}


def running(seconds=20):
    return Timeline("exercise").sinus(seconds, 150)


@pytest.mark.parametrize("rhythm", KIND_OF)
def test_a_sure_rhythm_is_one_alarm_with_its_name_and_advice(rhythm):
    kind = KIND_OF[rhythm]
    played = running().overlay(30, seen={rhythm: 0.995}).sinus(60, 150).play()
    assert played.kinds == [kind]
    assert played.raised()[0].t < 28
    assert (played.rhythm(45), played.vitals[45][3]) == (kind, (KINDS[kind].advice,))
    assert 50 < played.cleared(kind)[0].t < 68


def test_the_less_sure_a_rhythm_is_the_longer_it_takes():
    delays_s = [
        running().overlay(30, seen={"wide": probability}).sinus(30, 150).play().raised("wide_qrs")[0].t - 20
        for probability in (0.99, 0.6, 0.47)
    ]
    assert delays_s[0] < delays_s[1] < delays_s[2] < 15


def test_a_moment_of_doubt_raises_nothing():
    assert running().overlay(1, seen={"wide": 0.8}).sinus(20, 150).play().kinds == []


def test_lethal_rhythms_that_cannot_be_told_apart_add_up():
    played = running().overlay(10, seen={"vf": 0.35, "vt": 0.3, "arrest": 0.3}).sinus(10, 150).play()
    assert played.raised("vf")[0].t < 24


def test_vt_goes_on_while_the_qrs_stays_wide_and_fast():
    played = running().overlay(5, seen={"vt": 0.99}).sinus(5, 160).overlay(90, seen={"wide": 0.99})
    played = played.sinus(60, 160).sinus(30, 80).play()
    assert played.kinds == ["vt", "wide_qrs"]
    assert 85 < played.cleared("vt")[0].t < 98


@pytest.mark.parametrize(("rhythm", "bpm"), [("svt", 190), ("block", 75)])
def test_a_change_of_rate_is_held_after_its_onset_is_forgotten(rhythm, bpm):
    kind = KIND_OF[rhythm]
    played = running(30).overlay(10, seen={rhythm: 0.99}).sinus(120, bpm).sinus(30, 150).play()
    assert played.kinds == [kind]
    assert played.rhythm(140) == kind
    assert 150 < played.cleared(kind)[0].t < 170


def test_one_dropped_beat_is_not_held():
    played = running(30).beat(0.8).overlay(4, seen={"block": 0.99}).sinus(40, 150).play()
    assert played.cleared("heart_block")[0].t < 52


def test_the_beats_of_an_svt_are_s_until_it_ends():
    played = running().overlay(20, seen={"svt": 0.99}).sinus(20, 210).sinus(20, 150).play()
    assert set(played.labels[-100:-55]) == {"S"}
    assert set(played.labels[:-125] + played.labels[-47:]) == {"N"}


def test_a_tachycardia_that_is_either_svt_or_flutter_raises_one_alarm():
    played = running().overlay(20, seen={"svt": 0.5, "flutter": 0.45}).sinus(30, 150).play()
    assert played.kinds == ["svt"]


def test_a_new_narrow_shape_is_said():
    assert running().overlay(10, seen={"likeness": 0.2}).sinus(20, 150).play().kinds == ["new_shape"]
    assert running().overlay(10, seen={"likeness": 0.2, "steadiness": 0.2}).sinus(20, 150).play().kinds == []


@pytest.mark.parametrize(
    ("seen", "name"),
    [
        ({}, "sinus_tachycardia"),
        ({"svt": 0.2, "flutter": 0.2}, "regular_narrow_tachycardia"),
        ({"svt": 0.45, "broad": 0.9}, "regular_wide_tachycardia"),
        ({"flutter": 0.7}, "atrial_flutter"),
    ],
)
def test_sinus_is_said_only_on_evidence(seen, name):
    assert running().overlay(10, seen=seen).sinus(10, 150).play().rhythm(26) == name


def is_answered(played, kind, by_s):
    """Its alarm, one that hides it, a lesser one for the same beats, or a technical one."""
    fitting = {kind, *HIDDEN_BY[kind], *(["v_run", "wide_qrs"] if kind == "vt" else [])}
    return any(
        alarm.t <= by_s and (alarm.kind in fitting or alarm.priority == "technical")
        for alarm in played.raised()
    )


PROBABILITIES = st.floats(0, 1)
STATES = st.sampled_from([{}, {"state": "motion", "score": 0.2}, {"state": "hum", "score": 0.7}])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(5, 14),
    st.floats(101, 240),
    st.floats(0.2, 1),
    PROBABILITIES,
    PROBABILITIES,
    PROBABILITIES,
    STATES,
)
def test_five_v_beats_never_pass_in_silence(count, bpm, sure, evidence, vt, salvo, state):
    timeline = Timeline("exercise").sinus(6, 140).overlay(12, seen={"vt": vt, "salvo": salvo}, **state)
    timeline.beats(count, bpm, "V", sure=sure, evidence=evidence)
    assert is_answered(timeline.sinus(4, 140).play(), "vt", timeline.now_s)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(4.1, 12), PROBABILITIES, PROBABILITIES, st.floats(0.01, 3), STATES)
def test_four_seconds_without_a_beat_never_pass_in_silence(silent_s, arrest, beats_right, size, state):
    timeline = Timeline("exercise").sinus(6, 140)
    timeline.wait(silent_s, seen={"arrest": arrest, "beats_right": beats_right}, size=size, **state)
    assert is_answered(timeline.beat(0).sinus(3, 140).play(), "no_heartbeat", timeline.now_s)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from(sorted(set(KIND_OF) - {"flutter"})), st.floats(0.55, 1), STATES)
def test_a_rhythm_that_stays_likely_never_passes_in_silence(rhythm, probability, state):
    played = running(6).overlay(12, seen={rhythm: probability}, **state).sinus(12, 150).play()
    assert is_answered(played, KIND_OF[rhythm], 18)


@pytest.mark.parametrize(("beats_right", "is_vt"), [(0.1, True), (0.99, False)])
def test_a_wide_rhythm_is_vt_by_its_waveform_only_where_its_beats_cannot_be_counted(beats_right, is_vt):
    timeline = Timeline().sinus(20).overlay(15, vf=0.8, seen={"wide": 0.95, "beats_right": beats_right})
    assert bool(timeline.sinus(15).play().raised("vt")) == is_vt
