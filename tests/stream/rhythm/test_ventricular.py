import pytest

from tests.support.timeline import Timeline


@pytest.mark.parametrize(
    ("count", "bpm", "kinds"),
    [
        (1, 150, []),
        (2, 150, ["couplet"]),
        (3, 150, ["v_run"]),
        (4, 150, ["v_run"]),
        (5, 150, ["vt"]),
        (5, 101, ["vt"]),
        (5, 99, ["v_run"]),
    ],
)
@pytest.mark.parametrize("profile", ["rest", "exercise"])
def test_runs(profile, count, bpm, kinds):
    assert Timeline(profile).sinus(20).beats(count, bpm, "V").sinus(10).play().kinds == kinds


def test_vt_is_one_alarm_with_its_numbers_and_strip():
    timeline = Timeline("exercise").sinus(20, 120)
    first_s = timeline.now_s + 1 / 3
    played = timeline.beats(90, 180, "V").sinus(20, 120).play()
    [raised], [cleared] = played.raised(), played.cleared("vt")
    assert (raised.kind, raised.priority) == ("vt", "high")
    assert raised.onset == pytest.approx(first_s, abs=0.001)
    assert raised.t - first_s < 2.5
    assert "180 bpm" in raised.reason
    at_onset = round((raised.onset - raised.strip.start) * raised.strip.fs)
    assert raised.strip.samples[0][at_onset] == pytest.approx(-1500, abs=100)
    assert 50 < cleared.t <= 57
    assert played.vitals[40] == (180.0, "vt", True, ("Stop: ventricular tachycardia",))


def test_a_gap_breaks_a_run():
    timeline = Timeline().sinus(20).beats(3, 150, "V").wait(1, lost=True).beats(3, 150, "V")
    assert timeline.sinus(5).play().kinds == ["v_run"]


def test_a_run_that_ends_in_silence_is_still_reported():
    assert Timeline().sinus(20).beats(3, 150, "V").wait(6).play().kinds == ["v_run", "asystole"]


def test_vt_gives_way_to_vf():
    played = (
        Timeline("exercise").sinus(20).beats(20, 180, "V").overlay(12, vf=0.99).beats(50, 280, "V").play()
    )
    assert played.kinds == ["vt", "vf"]
    assert played.cleared("vt")[0].t == played.raised("vf")[0].t


def test_a_run_of_artefact_is_withheld_openly():
    timeline = Timeline().sinus(20).overlay(4, state="motion", score=0.1)
    played = timeline.beats(8, 170, "V", drawn_as="noise", evidence=0.6).sinus(10).play()
    assert played.kinds == ["noisy"]
    assert "not raised" in played.raised()[0].reason


@pytest.mark.parametrize(("unreadable", "kinds"), [(0, ["v_run"]), (0.99, ["noisy"])])
def test_a_salvo_counts_only_where_the_trace_can_be_read(unreadable, kinds):
    timeline = Timeline().sinus(20).overlay(4, seen={"salvo": 0.9, "unreadable": unreadable})
    assert timeline.beats(3, 150, "V").sinus(10).play().kinds == kinds


@pytest.mark.parametrize(
    ("labels", "kinds"),
    [("NVNV", []), ("NVNVNV", ["bigeminy"]), ("NNVNNV", []), ("NNVNNVNNV", ["trigeminy"]), ("NNNV" * 3, [])],
)
def test_alternation(labels, kinds):
    assert Timeline().sinus(20).pattern(labels + "NNNN").play().kinds == kinds


@pytest.mark.parametrize(("count", "kinds"), [(10, []), (11, ["pvc_rate"])])
def test_pvc_rate(count, kinds):
    assert Timeline().sinus(10).pattern("NNNNVN" * count).play().kinds == kinds


def test_pvc_rate_counts_one_minute_only():
    assert Timeline().sinus(10).pattern("NNNNNNVN" * 25).play().kinds == []


@pytest.mark.parametrize(
    ("shapes", "kinds"), [((1,) * 6, []), ((1, 1, 1, 2), []), ((1, 2) * 3, ["multiform"])]
)
def test_multiform(shapes, kinds):
    timeline = Timeline().sinus(10)
    for shape in shapes:
        timeline.pattern("NNNNVN", shape=shape)
    assert timeline.play().kinds == kinds


@pytest.mark.parametrize(
    ("bpm", "coupling_s", "kinds"), [(60, 0.32, ["r_on_t"]), (60, 0.34, []), (110, 0.22, [])]
)
def test_r_on_t(bpm, coupling_s, kinds):
    assert Timeline().sinus(20, bpm).beat(coupling_s, "V").beat(1.0).sinus(5, bpm).play().kinds == kinds


def test_long_bigeminy_is_named_and_has_its_true_rate():
    played = Timeline().sinus(10).pattern("NV" * 60).play()
    assert played.kinds == ["bigeminy", "pvc_rate"]
    assert played.rhythm(60) == "bigeminy"
    assert all(played.hr(second) == pytest.approx(75, abs=5) for second in range(20, 100))


def test_wavering_labels_do_not_break_vt():
    timeline = Timeline("exercise").sinus(20)
    for label in "VNVNN" + "N" * 60:
        timeline.beat(0.4, label, drawn_as="V")
    played = timeline.sinus(10).play()
    assert played.kinds == ["vt"]
    assert played.cleared("vt")[0].t > 46
    assert set(played.labels[31:90]) == {"V"}


def test_a_wide_tachycardia_that_was_there_from_the_start_is_vt():
    assert Timeline("exercise").overlay(20, seen={"vt": 0.95}).sinus(20, 170).play().kinds == ["vt"]


@pytest.mark.parametrize("sure", [0.5, 0.69, 0.95])
def test_a_run_at_the_sinus_rate_is_vt_however_unsure_its_labels(sure):
    assert Timeline("exercise").sinus(20, 170).beats(30, 175, "V", sure=sure).play().kinds == ["vt"]


def test_a_run_that_the_network_denies_is_withheld_openly():
    timeline = Timeline("exercise").sinus(20, 170).overlay(9, seen={"salvo": 0.01})
    assert timeline.beats(6, 175, "V", drawn_as="N").sinus(5, 170).play().kinds == ["noisy"]


def test_vt_that_looks_sure_from_the_first_second_waits_until_contact_has_settled():
    assert "vt" not in Timeline().overlay(3, seen={"vt": 0.99}).beats(8, 180, "V").sinus(20).play().kinds
    assert Timeline().overlay(20, seen={"vt": 0.99}).beats(60, 180, "V").play().raised("vt")[0].t <= 5
