"""Each scenario, through the real analysis."""

import pytest

from models.datasets import Reference, Span
from monitor.evaluation.ec57 import score_beats
from simulators.synthetic import SCENARIOS, SyntheticPerson, make_cast, make_scenario
from stream.alarms.policy import KINDS
from stream.analysis import analyze_frames
from stream.events import Alarm, Beat
from stream.settings import Settings
from tests.support.traces import default_model

SECONDS = 90
# The alarms that must be raised, and those that may be besides.
ALARMS = {
    "normal": ("", ""),
    "pvcs": ("", "pvc_rate"),
    "multiform": ("multiform", "pvc_rate"),
    "bigeminy": ("bigeminy", "pvc_rate"),
    "trigeminy": ("trigeminy", "pvc_rate"),
    "couplets": ("couplet", ""),
    "v_run": ("v_run", "couplet"),
    "r_on_t": ("r_on_t", ""),
    "pacs": ("", ""),
    "af": ("af", "hr_limit"),
    "svt": ("svt", "hr_limit target_hr"),
    "vt": ("vt", "couplet v_run pvc_rate hr_limit target_hr"),
    "vt_vf": ("vt vf", "couplet v_run pvc_rate hr_limit target_hr extreme_tachy noisy"),
    "flutter": ("vf", "vt couplet v_run pvc_rate noisy"),
    "asystole": ("asystole", "pause"),
    "pause": ("pause", "heart_block"),
    "brady": ("extreme_brady", "hr_limit pause heart_block"),
    "st_depression": ("st_depression", ""),
    "st_elevation": ("st_elevation", ""),
    "lead_off": ("lead_off", ""),
    "dropouts": ("signal_lost", ""),
    "artefact": ("", "noisy"),
}
# Their beats are not scored.
STOPPING = {
    "bbb": ("wide_qrs", "v_run couplet pvc_rate noisy"),
    "block": ("heart_block", "hr_limit extreme_brady"),
    "wenckebach": ("heart_block", ""),
    "dropped_beats": ("heart_block", ""),
    "complete_block": ("heart_block", "hr_limit extreme_brady v_run couplet new_shape"),
    "torsades": ("", "vf vt v_run extreme_tachy"),
    "atrial_flutter": ("", "svt atrial_flutter"),
    "slow_vt": ("", "vt wide_qrs v_run"),
    "running_svt": ("svt", "extreme_tachy hr_limit"),
    "running_vf": ("vf", "vt noisy"),
    "running_arrest": ("asystole", "no_heartbeat noisy"),
    "vasovagal": ("heart_block", "hr_limit extreme_brady"),
}
UNREADABLE = ("vf", "flutter", "lead_off", "dropout", "artefact")


def analysed(ecg, settings=None):
    events = list(
        analyze_frames(ecg.frames(SECONDS, chunk_s=5), sensor="sim", model=default_model(), settings=settings)
    )
    raised = {event.kind for event in events if isinstance(event, Alarm) and event.state == "raised"}
    return [event for event in events if isinstance(event, Beat)], raised


def assert_alarms(scenario, raised, also=()):
    must, may = (set(kinds.split()) for kinds in (ALARMS | STOPPING)[scenario])
    assert must <= raised <= must | may | set(also)


@pytest.mark.parametrize("scenario", ALARMS)
def test_a_scenario_gives_its_beats_and_alarms(scenario):
    ecg = SyntheticPerson(make_scenario(scenario, seed=7), seed=7)
    truth = ecg.record(SECONDS)
    beats, raised = analysed(ecg)
    assert_alarms(scenario, raised)

    unread = [Span(e.start_s - 0.5, e.stop_s + 2, e.kind) for e in truth.episodes if e.kind in UNREADABLE]
    reference = Reference(
        truth.beats_s, truth.labels, truth.labels, (), (*unread, Span(SECONDS - 1, SECONDS, "")), ()
    )
    score = score_beats(reference, [beat.t for beat in beats], [beat.label for beat in beats], skip_s=5)
    qrs, ventricular = score.counts(), score.counts("V")
    assert qrs.fn + qrs.fp <= 1
    assert ventricular.fp <= 1
    assert ventricular.fn <= 0.1 * (ventricular.tp + ventricular.fn)
    if scenario == "pacs":
        assert score.counts("S").se >= 80


@pytest.mark.parametrize("strap", [False, True], ids=["leads", "strap"])
@pytest.mark.parametrize("scenario", sorted(set(SCENARIOS) - set(ALARMS)))
def test_a_rhythm_that_should_stop_a_test_does(scenario, strap):
    make = SyntheticPerson.with_strap if strap else SyntheticPerson
    _, raised = analysed(make(make_scenario(scenario, seed=7), 7))
    assert_alarms(scenario, raised, also=["st_unreadable"])
    assert any(KINDS[kind].advice and KINDS[kind].priority != "technical" for kind in raised)


@pytest.mark.parametrize("member", make_cast(), ids=lambda member: member.sensor)
def test_the_demo_cast_plays_its_parts(member):
    _, raised = analysed(member.ecg, Settings(person=member.person))
    assert_alarms(member.scenario, raised, also=["target_hr"])
