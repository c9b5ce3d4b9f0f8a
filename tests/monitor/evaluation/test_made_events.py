import math

import numpy as np
import pytest

from models.corpus.running import read_run
from monitor.evaluation.event_scoring import FITS, FORMS, Trial, summarise, try_cases
from monitor.evaluation.made_events import ONSET_S, Stretch, make_case
from monitor.evaluation.runs import analyse_record, model_for
from monitor.evaluation.suites.running_events_tuning import DONORS
from stream.alarms.policy import KINDS
from stream.events import Alarm
from tests.support.needs import need_record

STRETCH = Stretch("running/run2", 440)


def case(event, stretch=STRETCH):
    for name in (stretch.record, "mitdb/109", "svdb/801", "cudb/cu03", "vfdb/612"):
        need_record(name)
    return make_case(stretch, event, DONORS, 0)


def raised(kind, t):
    return Alarm(sensor="s", t=t, id=kind, kind=kind, priority=KINDS[kind].priority, state="raised", onset=t)


@pytest.mark.parametrize(
    ("alarms", "delay_s", "is_silent"),
    [
        ([], math.inf, True),
        ([("vt", 59)], math.inf, True),
        ([("noisy", 63)], math.inf, False),
        ([("vt", 64)], 4, False),
    ],
)
def test_only_a_fitting_alarm_after_the_onset_counts(alarms, delay_s, is_silent):
    trial = Trial("bbb", "in running", [raised(*alarm) for alarm in alarms])
    assert (trial.delay_s, trial.is_silent) == (delay_s, is_silent)


def test_an_alarm_that_comes_late_is_a_miss():
    trials = [
        Trial(event, form, [raised(fit.kinds[0], ONSET_S + fit.within_s + late_s)])
        for event, fit in FITS.items()
        for form in FORMS
        for late_s in (-1, 0, 0, 0.5)
    ]
    assert {figure.value for figure in summarise(trials).figures if "Fitting" in figure.name} == {75}


def test_a_case_is_the_true_recording_until_its_onset():
    samples, start = case("arrest").samples, STRETCH.start_s * 250
    np.testing.assert_array_equal(
        samples[:, : 59 * 250], read_run(STRETCH.record).samples[:, start:][:, : 59 * 250]
    )


def tried(events, form, stretch):
    cases = {event: case(event, stretch) for event in events}
    return {each.event: each for each in try_cases(cases, form, stretch, model_for("default", "cpu"))}


def is_right(trial):
    return trial.raised == [] if trial.event == "control" else trial.delay_s <= FITS[trial.event].within_s


@pytest.fixture(scope="module")
def in_running():
    return tried(["control", *FITS], "in running", STRETCH)


# One dropped beat is often lost in this much artefact. The simulator's scenarios cover it.
@pytest.mark.parametrize("event", ["control", *(event for event in FITS if event != "dropped")])
def test_an_event_in_real_running_gets_its_alarm_in_time(in_running, event):
    assert is_right(in_running[event])


@pytest.mark.parametrize("event", ["vf", "af"])
def test_a_case_that_shares_its_beginning_has_the_alarms_that_it_has_alone(in_running, event):
    alone = analyse_record(case(event), model_for("default", "cpu")).alarms
    assert in_running[event].raised == [alarm for alarm in alone if alarm.state == "raised"]


@pytest.mark.parametrize(("events", "start_s"), [(["arrest", "bbb"], 922), (["control"], 1000)])
def test_the_rhythm_is_judged_as_well_after_minutes_of_artefact(events, start_s):
    trials = tried(events, "late in a run", Stretch("running/run3", start_s))
    assert [event for event in events if not is_right(trials[event])] == []
