"""Flutter is believed only of a rate that did not glide there."""

import numpy as np
import pytest

from tests.support.timeline import Timeline

FLUTTER = {"flutter": 0.995}


def ramp(from_bpm, to_bpm):
    timeline = Timeline("exercise").sinus(10, from_bpm)
    for bpm in np.linspace(from_bpm, to_bpm, 100):
        timeline.beat(60 / bpm)
    return timeline


@pytest.mark.parametrize("from_bpm", [110, 165], ids=["effort", "recovery"])
def test_a_rate_that_glided_there_is_sinus(from_bpm):
    timeline = ramp(from_bpm, 140)
    start_s = round(timeline.now_s)
    played = timeline.overlay(40, seen=FLUTTER).sinus(45, 140).play()
    assert played.kinds == []
    assert played.rhythm(start_s + 30) == "sinus_tachycardia"


@pytest.mark.parametrize("beats_before", range(5))
@pytest.mark.parametrize("bpm", [125, 150])
def test_flutter_that_begins_with_a_step_is_raised_at_once(bpm, beats_before):
    timeline = ramp(110, 140).beats(beats_before, 140)
    start_s = timeline.now_s
    played = timeline.overlay(20, seen=FLUTTER).sinus(20, bpm).play()
    assert played.kinds == ["atrial_flutter"]
    assert played.raised()[0].t < start_s + 10


def test_flutter_that_begins_at_the_sinus_rate_is_raised_once_it_has_kept_that_rate():
    timeline = ramp(110, 140)
    start_s = timeline.now_s
    played = timeline.overlay(130, seen=FLUTTER).sinus(130, 140).play()
    assert played.kinds == ["atrial_flutter"]
    assert start_s + 60 < played.raised()[0].t < start_s + 120


def test_flutter_lasts_through_changes_of_conduction():
    timeline = Timeline("exercise").sinus(10, 100).overlay(90, seen=FLUTTER)
    played = timeline.sinus(30, 150).sinus(30, 100).sinus(30, 150).play()
    assert played.kinds == ["atrial_flutter"]
    assert not played.cleared("atrial_flutter")


def test_a_few_miscounted_beats_are_no_step():
    played = ramp(110, 140).beats(6, 120).sinus(5, 140).overlay(40, seen=FLUTTER).sinus(45, 140).play()
    assert played.kinds == []


def test_flutter_lasts_while_its_own_rate_drifts():
    timeline = Timeline("exercise").sinus(10, 100).overlay(200, seen=FLUTTER).sinus(15, 140)
    for bpm in np.linspace(140, 155, 150):
        timeline.beat(60 / bpm)
    played = timeline.sinus(30, 155).play()
    assert played.kinds == ["atrial_flutter"]
    assert not played.cleared("atrial_flutter")


def test_flutter_that_was_raised_as_svt_lasts_while_its_rate_drifts():
    timeline = Timeline("exercise").sinus(30, 100).overlay(10, seen={"svt": 0.995}).sinus(10, 140)
    timeline.overlay(500, seen=FLUTTER).sinus(300, 140)
    for bpm in np.linspace(140, 155, 150):
        timeline.beat(60 / bpm)
    played = timeline.sinus(60, 155).play()
    assert played.kinds == ["svt"]
    assert not played.cleared("svt")
