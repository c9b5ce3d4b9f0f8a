import pytest

from tests.support.timeline import Timeline


def test_a_steady_rhythm_raises_nothing():
    played = Timeline().sinus(90).play()
    assert played.alarms == []
    assert played.vitals[60] == (75.0, "sinus", True, ())


@pytest.mark.parametrize(
    ("rr_s", "kinds"), [(1.98, []), (2.02, ["pause"]), (3.98, ["pause"]), (4.02, ["asystole"])]
)
def test_one_long_interval(rr_s, kinds):
    assert Timeline().sinus(20).beat(rr_s).sinus(10).play().kinds == kinds


def test_asystole_does_not_wait_for_a_beat_and_is_one_alarm():
    timeline = Timeline().sinus(20)
    last_s = timeline.now_s
    played = timeline.wait(40).sinus(15).play()
    [raised], [cleared] = played.raised(), played.cleared("asystole")
    assert raised.onset == pytest.approx(last_s)
    assert 4 <= raised.t - last_s <= 5
    assert cleared.id == raised.id
    assert last_s + 40 < cleared.t < last_s + 47
    assert played.vitals[40] == (None, "asystole", True, ("Stop: asystole",))


def test_a_lone_escape_beat_does_not_split_an_asystole():
    assert Timeline().sinus(20).wait(8).beat(0.1, "V").wait(10).play().kinds == ["asystole"]


def test_artefacts_do_not_put_off_an_asystole():
    played = Timeline().sinus(20).beats(8, 50, None, evidence=0.55).play()
    assert played.raised("asystole")[0].t < 26.5


@pytest.mark.parametrize(("gap_s", "kinds"), [(2.5, []), (6, ["signal_lost"]), (30, ["signal_lost"])])
def test_a_gap_is_no_interval_pause_or_asystole(gap_s, kinds):
    played = Timeline().sinus(20).wait(gap_s, lost=True).sinus(20).play()
    assert played.kinds == kinds
    assert len(played.cleared("signal_lost")) == len(kinds)
    assert {hr for hr, *_ in played.vitals.values()} == {None, 75.0}


def test_asystole_is_raised_through_scattered_losses():
    timeline = Timeline().sinus(20)
    for _ in range(6):
        timeline.wait(2).wait(0.2, lost=True)
    assert timeline.play().kinds == ["asystole"]


@pytest.mark.parametrize("state", ["flat", "clipped"])
def test_a_dead_trace_raises_lead_off(state):
    played = Timeline().sinus(20).wait(15, state=state).sinus(15).play()
    assert played.kinds == ["lead_off"]
    assert played.raised()[0].t <= 24
    assert played.vitals[30][:3] == (None, "unknown", False)
    assert played.vitals[48][:3] == (75.0, "sinus", True)


def test_a_trace_that_never_had_a_beat_is_not_silent():
    assert Timeline().wait(10).play().kinds in (["asystole"], ["lead_off"])


@pytest.mark.parametrize(("beating_s", "kind"), [(4, "lead_off"), (20, "asystole")])
def test_a_heart_that_was_seen_for_long_can_stop_though_its_beats_could_not_be_counted(beating_s, kind):
    timeline = Timeline().overlay(beating_s + 3, seen={"beats_right": 0.1}).sinus(beating_s)
    assert timeline.wait(10).play().kinds[-1] == kind


def test_a_strap_that_reports_no_contact_raises_lead_off():
    assert Timeline().sinus(20).wait(10, skin_contact=False).play().kinds == ["lead_off"]


def test_silence_under_heavy_noise_raises_noisy_instead():
    played = Timeline().sinus(20).wait(10, state="motion").sinus(10).play()
    assert played.kinds == ["noisy"]
    assert played.raised()[0].t <= 25


def test_vf_hides_asystole_and_has_no_beats_or_rate():
    played = Timeline().sinus(20).overlay(20, vf=0.99).wait(8).beats(40, 300, "V").wait(3).play()
    assert played.kinds == ["vf"]
    assert played.raised()[0].t <= 25
    assert played.vitals[30][:2] == (None, "vf")
    assert set(played.labels[-40:]) == {None}


def test_one_second_that_looks_like_vf_is_not_vf():
    assert Timeline().sinus(20).overlay(1, vf=0.9).sinus(10).play().kinds == []


def test_vf_that_fades_into_asystole():
    assert Timeline().sinus(20).wait(10, vf=0.99).wait(12).play().kinds == ["vf", "asystole"]


def test_a_flat_trace_with_the_noise_of_skin_is_asystole():
    assert Timeline().sinus(20).wait(10, state="flat", size=0.01).play().kinds == ["asystole"]


def test_beats_that_were_thrown_out_make_no_pause_or_bradycardia():
    timeline = Timeline().sinus(20)
    for _ in range(6):
        timeline.beats(2, 75, None, drawn_as="N").beat(0.8)
    assert timeline.play().kinds == ["noisy"]


def test_vf_is_held_while_artefact_hides_it():
    played = Timeline().sinus(20).wait(10, vf=0.99).wait(15, state="motion").wait(10, vf=0.99).play()
    assert played.kinds == ["vf"]
    assert played.cleared("vf") == []


def test_vf_from_the_first_second():
    played = Timeline().wait(12, vf=0.99).play()
    assert played.kinds == ["vf"]
    assert played.raised()[0].t <= 5


def test_the_swings_of_first_contact_are_withheld_but_lasting_vf_is_not():
    assert "vf" not in Timeline().wait(8, state="flat").wait(3, vf=0.99).sinus(20).play().kinds
    assert Timeline().wait(8, state="flat").wait(15, vf=0.99).play().kinds[-1] == "vf"


def test_lasting_noise_is_one_technical_alarm():
    timeline = Timeline().sinus(20)
    for _ in range(4):
        timeline.overlay(8, state="motion").sinus(16)
    played = timeline.play()
    assert played.kinds == ["noisy"]
    assert [played.vitals[second][2] for second in (15, 27, 35)] == [True, False, True]


def test_asystole_follows_a_beat_whose_time_was_refined():
    timeline = Timeline()
    timeline.slide_s = 0.04
    assert timeline.sinus(20).wait(8).play().kinds == ["asystole"]


def test_specks_in_asystole_are_no_beats_and_give_no_rate():
    played = Timeline().sinus(20).wait(8).beats(20, 60, drawn_as="nothing").play()
    assert (played.kinds, played.cleared("asystole")) == (["asystole"], [])
    assert set(played.labels[-20:]) == {None}
    assert played.hr(45) is None


def test_beats_that_vanish_under_the_same_artefact_are_no_heartbeat():
    timeline = Timeline("exercise").sinus(20, 160).overlay(10, size=1.0)
    played = timeline.beats(26, 160, drawn_as="noise", evidence=0.7).wait(8).play()
    assert [kind for kind in played.kinds if kind != "noisy"] == ["no_heartbeat", "asystole"]
    assert played.raised("no_heartbeat")[0].t < 27
    assert played.vitals[29] == (None, "no_heartbeat", True, ("Stop: no heartbeat can be seen",))


def test_artefact_that_hides_the_heart_for_long_escalates():
    played = Timeline("exercise").sinus(20).wait(50, state="motion").sinus(20).play()
    assert played.kinds == ["noisy", "unmonitored"]
    assert 49 <= played.raised("unmonitored")[0].t <= 52
    assert len(played.cleared("unmonitored")) == 1


def test_a_glimpse_of_a_rhythm_under_artefact_does_not_put_off_the_escalation():
    timeline = Timeline("exercise").sinus(20).wait(20, state="motion")
    timeline.wait(1, state="motion", seen={"unreadable": 0.4, "vt": 0.1})
    played = timeline.wait(29, state="motion").sinus(20).play()
    assert 49 <= played.raised("unmonitored")[0].t <= 52


@pytest.mark.parametrize("kind", ["vf", "vt"])
def test_a_lethal_alarm_outlasts_any_artefact(kind):
    timeline = Timeline("exercise").sinus(20).wait(8, seen={kind: 0.99}, size=1.0).wait(120, state="motion")
    played = timeline.sinus(15).play()
    assert [each for each in played.kinds if each != "noisy"] == [kind]
    assert 148 < played.cleared(kind)[0].t < 158


def test_a_lethal_alarm_ends_when_the_leads_have_long_been_off():
    played = Timeline().sinus(20).wait(8, vf=0.99).wait(60, state="flat").play()
    assert played.kinds == ["vf", "lead_off"]
    assert 58 < played.cleared("vf")[0].t < 70
