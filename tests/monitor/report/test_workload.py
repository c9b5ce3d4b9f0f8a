import csv
import io

import pytest
from msgspec.structs import replace

from monitor.report import EXPORTS
from monitor.report.comparison import compare
from monitor.report.drawing.trends import draw_measurements
from monitor.report.session import Session, load_session
from monitor.report.stages import phase_spans
from monitor.report.summary import summarise
from monitor.report.workload import assess_performance
from stream.commands import End, Recovery, Start
from stream.events import Measurement, Phase, Readings, StLevel, Vitals
from stream.exercise import ExerciseTracker
from stream.settings import Person, Settings
from tests.support.exercise import tick
from tests.support.scripted_test import record_test


def bruce_test(*, angina="non_limiting", protocol="bruce"):
    """A woman of 55 does 7.5 minutes, from 70 to 150 bpm, with ST at −0.15 mV."""
    settings = Settings(
        person=Person(name="Ada", age_years=55, sex="female", weight_kg=60), protocol=protocol
    )
    session, tracker = Session(sensor="a", settings=settings, stop_s=600), ExerciseTracker("a", settings)
    levels = tuple(
        StLevel(lead=lead, level_mv=mv, slope_mv_per_s=0, change_mv=mv)
        for lead, mv in (("V5", -0.15), ("aVR", 0.3))
    )
    for t in range(1, 601):
        hr = 150 if 400 < t < 520 else 70
        events = tracker.on_second(tick(t), hr_bpm=hr, rhythm="sinus")
        status = replace(tracker.status, st=levels if hr > 100 else ())
        session.vitals.append(Vitals(sensor="a", t=t, hr=hr, rhythm="sinus", exercise=status))
        if command := {60: Start(), 510: Recovery(), 600: End()}.get(t):
            events += tracker.on_command(command, t)
        session.phases += [event for event in events if isinstance(event, Phase)]
    entered = [
        (30, "rest", 70, Readings(systolic_mmhg=120, diastolic_mmhg=80)),
        (490, "exercise", 150, Readings(systolic_mmhg=180, diastolic_mmhg=84, rpe=17)),
        (500, "exercise", 150, Readings(lactate_mmol_l=6.1, symptoms="=<b>breathless")),
        (600, "ended", None, Readings(stop_reason="Legs", angina=angina)),
    ]
    session.measurements = [
        Measurement(sensor="a", t=t, id=str(t), phase=phase, hr=hr, values=values)
        for t, phase, hr, values in entered
    ]
    return session


def assess(session):
    spans = phase_spans(session)
    return assess_performance(session, spans, summarise(session, spans))


def test_the_figures_of_a_bruce_test():
    figures = assess(bruce_test())
    assert figures.peak_mets == pytest.approx((7.0 + 10.2) / 2)
    assert round(figures.percent_of_predicted) == 114
    assert figures.chronotropic_index == pytest.approx(80 / 95)
    assert figures.peak_rate_pressure_product == 27_000
    assert (figures.duke_score, figures.duke_risk) == (pytest.approx(7.5 - 7.5 - 4), "intermediate")


def test_a_duke_score_without_st_at_the_peak_says_so():
    session = bruce_test()
    assert "too favourable" not in EXPORTS["report"].of_session(session)
    session.vitals[470:] = [
        replace(each, exercise=replace(each.exercise, st=())) for each in session.vitals[470:]
    ]
    assert "too favourable" in EXPORTS["report"].of_session(session)


def test_a_figure_whose_inputs_are_missing_is_left_out():
    assert assess(bruce_test(angina=None)).duke_score is None
    on_bike = assess(bruce_test(protocol="bike_ramp"))
    assert (on_bike.duke_score, on_bike.predicted_mets, on_bike.peak_workload.power_w) == (None, None, 137.5)


def test_measurements_are_in_the_report_and_the_exports():
    session = bruce_test()
    report = EXPORTS["report"].of_session(session)
    assert all(
        text in report for text in ("180/84", "27,000", "8.6 METs", "Legs", "&lt;b&gt;breathless", "Duke")
    )
    stages, entered = (
        list(csv.DictReader(io.StringIO(EXPORTS[name].of_session(session))))
        for name in ("stages", "measurements")
    )
    third = {
        name: stages[3][name] for name in ("length_s", "mets", "systolic_mmhg", "lactate_mmol_l", "symptoms")
    }
    assert list(third.values()) == ["90", "10.2", "180", "6.1", "'=<b>breathless"]
    assert [(row["stage"][:7], row["stop_reason"]) for row in entered[2:]] == [("Bruce 3", ""), ("", "Legs")]


def test_the_chart_and_the_facts_round_the_maximum_alike():
    session = bruce_test()
    session.settings = replace(session.settings, person=Person(max_hr_bpm=176.5))
    report = EXPORTS["report"].of_session(session)
    assert "177 bpm (measured)" in report and "maximum 177<" in report


def test_a_rate_that_goes_on_rising_in_recovery_is_called_a_rise():
    session = bruce_test()
    session.vitals = [replace(each, hr=164) if each.t >= 520 else each for each in session.vitals]
    report = EXPORTS["report"].of_session(session)
    assert ">rise 14<" in report and "the rate rose" in report


def test_an_rpe_of_nothing_at_all_is_drawn():
    session = bruce_test()
    session.measurements[0] = replace(session.measurements[0], values=Readings(rpe=0))
    assert [(title, labels) for title, labels, _ in draw_measurements(session, [])] == [("Effort", ["RPE"])]


def test_an_earlier_test_is_compared_at_the_same_loads():
    earlier = bruce_test(protocol="modified_bruce")
    earlier.vitals = [replace(each, hr=each.hr + 8) for each in earlier.vitals]
    comparison = compare(bruce_test(), earlier)
    # The third stage of the modified protocol is the first of Bruce's.
    assert [(now.load, now.bpm, before and before.bpm) for now, before in comparison.rows] == [
        (4.6, 70, 158),
        (7.0, 150, None),
        (10.2, 150, None),
    ]
    assert comparison.rows[0][1].readings.systolic_mmhg == 180
    on_bike = compare(bruce_test(protocol="bike_ramp"), bruce_test(protocol="bike_steps"))
    assert (on_bike.unit, len(on_bike.rows), on_bike.rows[-1][0].load) == ("W", 10, 137.5)


def test_a_lead_that_drops_out_in_a_loads_last_seconds_still_gives_its_st():
    session = bruce_test()
    session.vitals = [
        replace(each, exercise=replace(each.exercise, st=each.exercise.st[1:])) if each.t > 500 else each
        for each in session.vitals
    ]
    lowest = compare(session, bruce_test()).rows[-1][0].lowest_st
    assert (lowest.lead, lowest.change_mv) == ("V5", -0.15)


def test_the_earlier_test_is_the_same_persons_last(tmp_path):
    first, other, second = (
        record_test(tmp_path, name=name, sensor=sensor, lead_count=1)[0]
        for name, sensor in (("Ada", "a"), ("Bo", "b"), (" ada", "c"))
    )
    assert [load_session(each).earlier for each in (first, other, second)] == [
        None,
        None,
        first / "events.jsonl",
    ]
    assert "Compared with the earlier test" in EXPORTS["report"].render(second)
