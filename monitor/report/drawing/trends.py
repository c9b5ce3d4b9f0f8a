"""Trends over a session, with its stages shaded."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain, groupby
from typing import Final

import numpy as np
from markupsafe import Markup

from monitor.report.drawing.chart import TOP_MM, Chart, Points
from monitor.report.session import Session
from monitor.report.stages import Span, round_step_s, st_change_mv, within
from monitor.report.summary import Summary
from monitor.report.text import number
from stream.exercise.alpha1.thresholds import LEVELS

_MOST_ST_LEADS: Final = 3
_SHOWN_INTERVALS: Final = ("qtc_ms", "pr_ms", "qrs_ms")
_MEASURED: Final = (
    ("Blood pressure", {"systolic_mmhg": "systolic, mmHg", "diastolic_mmhg": "diastolic"}, (60, 160)),
    ("Effort", {"rpe": "RPE", "lactate_mmol_l": "lactate, mmol/l"}, (0, 10)),
    ("Oxygen saturation", {"spo2_percent": "SpO₂, %"}, (90, 100)),
)


def _rates(session: Session) -> Points:
    return [(each.t, each.hr) for each in session.vitals if each.hr is not None]


def _range(points: Points, low: float, high: float) -> tuple[float, float]:
    values = [low, high, *(value for _, value in points)]
    return min(values), max(values)


def draw_heart_rate(session: Session, spans: Sequence[Span], max_bpm: float | None) -> Markup | None:
    if not (points := _rates(session)):
        return None
    low, high = _range(points, 60, max(100, max_bpm or 0))
    chart = Chart(session, "Heart rate", (180, 60), (low, high + 0.12 * (high - low)))
    chart.frame(spans)
    if max_bpm:
        chart.rule(max_bpm, "guide", f"maximum {number(max_bpm)}")
        chart.rule(0.85 * max_bpm, "guide", "85 %")
    chart.plot(points, "series-0")
    for priority, y_mm, shape in (
        ("medium", TOP_MM + 4.4, "m0 1.1l1.1 -1.1l-1.1 -1.1l-1.1 1.1z"),
        ("high", TOP_MM + 1.2, "m0 1.7l1.4 -2.6h-2.8z"),
    ):
        marks = {
            (round(chart.x(each.alarm.onset), 1), round(chart.x(each.cleared_s or session.stop_s), 1))
            for each in session.episodes
            if each.alarm.priority == priority
        }
        for onset_mm, end_mm in sorted(marks):
            chart.canvas.box(onset_mm, y_mm - 0.25, end_mm - onset_mm, 0.5, f"marker {priority}")
            chart.canvas.path(f"M{onset_mm:g} {y_mm:g}{shape}", f"marker {priority}")
    return chart.canvas.to_svg()


def draw_ectopy(session: Session, spans: Sequence[Span]) -> Markup | None:
    bin_s = round_step_s(max(60, session.duration_s / 100))
    counts = Counter(
        ((beat.t - session.start_s) // bin_s, beat.label)
        for beat in session.beats
        if beat.label in ("V", "S")
    )
    if not counts:
        return None
    chart = Chart(
        session, "Ectopic beats a minute", (180, 32), (0, max(4, max(counts.values()) * 60 / bin_s))
    )
    chart.frame(spans)
    for (place, label), count in counts.items():
        left_mm, right_mm = (chart.x(session.start_s + edge * bin_s) for edge in (place, place + 1))
        width_mm, top_mm = min(0.4 * (right_mm - left_mm), 4), chart.y(count * 60 / bin_s)
        x_mm = (left_mm + right_mm) / 2 - (width_mm if label == "V" else 0)
        chart.canvas.box(x_mm, top_mm, width_mm, chart.y(0) - top_mm, f"bar-{label}")
    return chart.canvas.to_svg()


def _st_of_most_moved_leads(session: Session) -> dict[str, Points]:
    by_lead: dict[str, Points] = {}
    for each in session.vitals:
        for level in each.exercise.st if each.exercise else ():
            by_lead.setdefault(level.lead, []).append((each.t, st_change_mv(level)))
    leads = sorted(by_lead, key=lambda lead: -max(abs(value) for _, value in by_lead[lead]))[:_MOST_ST_LEADS]
    return {lead: by_lead[lead] for lead in leads}


def draw_st(session: Session, spans: Sequence[Span]) -> tuple[Markup, list[str]] | None:
    """The leads that moved most, and their names."""
    by_lead = _st_of_most_moved_leads(session)
    if not (leads := list(by_lead)):
        return None
    extent = _range([point for lead in leads for point in by_lead[lead]], -0.2, 0.1)
    chart = Chart(session, "ST", (180, 36), extent)
    chart.frame(spans)
    chart.rule(0, "axis")
    for place, lead in enumerate(leads):
        chart.plot(by_lead[lead], f"series-{place}")
    return chart.canvas.to_svg(), leads


def draw_st_against_rate(session: Session, turn_s: float | None) -> Markup | None:
    """The leads of `draw_st`, as means over 15 s. They are dashed from `turn_s`, when recovery begins."""
    rates = dict(_rates(session))
    loops = []
    for points in _st_of_most_moved_leads(session).values():
        rated = ((t_s, rates[t_s], mv) for t_s, mv in points if t_s in rates)
        loops.append(
            [np.mean(list(each), axis=0) for _, each in groupby(rated, key=lambda row: row[0] // 15)]
        )
    everything = [(bpm, mv) for loop in loops for _, bpm, mv in loop]
    if turn_s is None or not everything or np.ptp([bpm for bpm, _ in everything]) < 20:
        return None
    low, high = 10 * int(min(everything)[0] // 10), 10 * int(max(everything)[0] // 10 + 1)
    chart = Chart(session, "ST against heart rate", (180, 52), _range(everything, -0.2, 0.1), (low, high))
    chart.axes({bpm: str(bpm) for bpm in range(low, high + 1, 10)})
    chart.rule(0, "axis")
    for place, loop in enumerate(loops):
        turn = sum(t_s <= turn_s for t_s, _, _ in loop)
        for part, style in ((loop[:turn], ""), (loop[max(turn - 1, 0) :], " dashed")):
            chart.join(((bpm, mv) for _, bpm, mv in part), f"series-{place}{style}")
    return chart.canvas.to_svg()


def draw_intervals(session: Session, spans: Sequence[Span]) -> Markup | None:
    series = [
        [(each.t, ms) for each in session.averages if (ms := getattr(each.intervals, name))]
        for name in _SHOWN_INTERVALS
    ]
    if max(map(len, series)) < 3:
        return None
    chart = Chart(
        session, "Intervals", (180, 40), _range([point for each in series for point in each], 0, 450)
    )
    chart.frame(spans)
    for place, points in enumerate(series):
        chart.plot(points, f"series-{place}", every_s=25)
    return chart.canvas.to_svg()


def draw_measurements(session: Session, spans: Sequence[Span]) -> list[tuple[str, list[str], Markup]]:
    """Each chart with its title and the names of its series. A kind needs two values to be a trend."""
    charts = []
    for title, labels, (low, high) in _MEASURED:
        found = {
            label: [
                (each.t, value)
                for each in session.measurements
                if (value := getattr(each.values, name)) is not None
            ]
            for name, label in labels.items()
        }
        if series := {label: points for label, points in found.items() if len(points) > 1}:
            chart = Chart(session, title, (180, 36), _range([*chain(*series.values())], low, high))
            chart.frame(spans)
            for place, points in enumerate(series.values()):
                chart.join(points, f"series-{place}")
                for t_s, value in points:
                    chart.canvas.path(f"M{chart.x(t_s):.2f} {chart.y(value):.2f}h.01", f"dot series-{place}")
            charts.append((title, list(series), chart.canvas.to_svg()))
    return charts


def draw_alpha1(session: Session, spans: Sequence[Span]) -> Markup | None:
    if not (points := session.alpha1_of(session.vitals)):
        return None
    chart = Chart(session, "DFA alpha 1", (180, 34), _range(points, 0, 1.5))
    chart.frame(spans)
    for level in LEVELS if session.has_detrended_alpha1() else ():
        chart.rule(level, "guide", f"{level:g}")
    chart.plot(points, "series-0")
    return chart.canvas.to_svg()


def draw_recovery(session: Session, summary: Summary) -> Markup | None:
    if (start_s := summary.recovery_start_s) is None:
        return None
    stop_s = min(session.stop_s, start_s + 360)
    points = [(each.t, each.hr) for each in within(session.vitals, start_s, stop_s) if each.hr is not None]
    if not points:
        return None
    extent = _range(points, points[0][1] - 20, points[0][1])
    chart = Chart(session, "Heart rate in recovery", (100, 40), extent, (start_s, stop_s))
    chart.frame([])
    chart.plot(points, "series-0")
    for minutes, fall_bpm in summary.recovery_fall_bpm.items():
        t_s, bpm = next((point for point in points if point[0] >= start_s + 60 * minutes), points[-1])
        chart.canvas.path(f"M{chart.x(t_s):.2f} {chart.y(bpm):.2f}h.01", "dot")
        words = f"{'rise' if fall_bpm < 0 else 'fall'} {number(abs(fall_bpm))}"
        chart.canvas.text(chart.x(t_s), chart.y(bpm) - 2.2, words, "strong halo middle")
    return chart.canvas.to_svg()
