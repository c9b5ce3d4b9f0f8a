import numpy as np
import pytest

from tests.support.timeline import Timeline


def ramp(timeline, start_bpm, stop_bpm, beats=150):
    for bpm in np.linspace(start_bpm, stop_bpm, beats):
        timeline.beat(60 / bpm)
    return timeline


@pytest.mark.parametrize(("intervals", "bpm", "raised"), [(4, 39.5, 1), (3, 39.5, 0), (12, 40.5, 0)])
def test_extreme_brady_is_five_beats_under_40(intervals, bpm, raised):
    played = Timeline().sinus(20, 60).beats(intervals, bpm).sinus(10, 60).play()
    assert len(played.raised("extreme_brady")) == raised


@pytest.mark.parametrize(("intervals", "bpm", "raised"), [(16, 141, 1), (15, 141, 0), (60, 139, 0)])
def test_extreme_tachy_is_17_beats_over_140(intervals, bpm, raised):
    played = Timeline().sinus(20, 118).beats(intervals, bpm).sinus(10, 118).play()
    assert len(played.raised("extreme_tachy")) == raised


def test_a_rate_that_hovers_at_its_limit_is_one_alarm():
    timeline = Timeline()
    for _ in range(4):
        timeline.sinus(15, 141).sinus(15, 138.5)
    played = timeline.play()
    assert len(played.raised("extreme_tachy")) == 1
    assert played.cleared("extreme_tachy") == []


def test_extreme_tachy_hides_the_rate_limit():
    played = ramp(Timeline().sinus(20, 125), 125, 150, 40).sinus(30, 150).play()
    assert played.kinds == ["hr_limit", "extreme_tachy"]
    assert "gave way" in played.cleared("hr_limit")[0].reason


@pytest.mark.parametrize(
    ("age", "bpm", "kinds"),
    [
        (None, 204, []),
        (None, 206, ["hr_limit"]),
        (None, 222, ["hr_limit", "extreme_tachy"]),
        (20, 164, []),
        (20, 166, ["target_hr"]),
        (20, 200, ["target_hr"]),
        (70, 173, ["target_hr"]),
        (70, 175, ["target_hr", "hr_limit"]),
        (70, 191, ["target_hr", "hr_limit", "extreme_tachy"]),
    ],
)
def test_exercise_limits_follow_age(age, bpm, kinds):
    assert ramp(Timeline("exercise", age=age), 110, bpm, 400).sinus(15, bpm).play().kinds == kinds


@pytest.mark.parametrize(
    ("profile", "bpm", "kinds"),
    [("rest", 51, []), ("rest", 49, ["hr_limit"]), ("exercise", 42, []), ("exercise", 34, ["extreme_brady"])],
)
def test_low_rates(profile, bpm, kinds):
    assert Timeline(profile).sinus(40, bpm).play().kinds == kinds


def test_a_limit_set_live_takes_effect_and_can_be_lifted():
    timeline = Timeline("exercise").sinus(30, 150).configure(high_hr_bpm=140).sinus(30, 150)
    played = timeline.configure().sinus(15, 150).play()
    assert played.kinds == ["hr_limit"]
    assert 39 <= played.raised()[0].t <= 42
    assert 60 < played.cleared("hr_limit")[0].t < 68


@pytest.mark.parametrize("bpm", [40, 120])
@pytest.mark.parametrize("beats_before", range(20, 24))
def test_heart_rate_follows_a_step_within_7_s(bpm, beats_before):
    timeline = Timeline().beats(beats_before, 80)
    step_s = timeline.now_s
    played = timeline.sinus(15, bpm).play()
    assert played.hr(int(step_s)) == 80
    assert played.hr(int(step_s + 7)) == pytest.approx(bpm, abs=1)


def test_a_missed_and_an_extra_beat_do_not_move_the_rate():
    played = Timeline("exercise").sinus(10, 150).beat(0.8).sinus(10, 150).beats(2, 300).sinus(10, 150).play()
    assert {played.hr(second) for second in range(5, 30)} == {150}


def test_the_rate_is_corrected_for_the_sensors_clock():
    assert Timeline().sinus(20, 100).play(clock_ratio=1.02).hr(15) == 102


@pytest.mark.parametrize(
    ("bpm", "name"), [(59, "sinus_bradycardia"), (61, "sinus"), (101, "sinus_tachycardia")]
)
def test_rhythm_names(bpm, name):
    played = Timeline().sinus(20, bpm).play()
    assert (played.rhythm(1), played.rhythm(15)) == ("learning", name)


@pytest.mark.parametrize(("sure", "is_raised"), [(0.55, False), (0.99, True)])
def test_complexes_that_were_thrown_out_in_doubt_may_have_been_beats(sure, is_raised):
    timeline = Timeline().sinus(20)
    for _ in range(5):
        timeline.beats(2, 80, None, sure=sure).beat(0.75)
    kinds = timeline.sinus(10).play().kinds
    assert ("pause" in kinds, "extreme_brady" in kinds) == (is_raised, is_raised)
