"""α1 against heart rate, with the line through its fall."""

import math

import numpy as np
from markupsafe import Markup

from monitor.report.alpha1 import Ramp
from monitor.report.drawing.chart import Chart
from monitor.report.session import Session
from monitor.report.text import number
from stream.exercise.alpha1.thresholds import LEVELS


def draw_ramp(session: Session, ramp: Ramp) -> Markup:
    fit = ramp.fit
    low, high = 10 * math.floor(ramp.hr_bpm.min() / 10), 10 * math.ceil(ramp.hr_bpm.max() / 10 + 0.1)
    extent = (min(0.25, ramp.alpha1.min()), max(1.25, ramp.alpha1.max()))
    chart = Chart(session, "DFA alpha 1 against heart rate", (100, 55), extent, (low, high))
    chart.axes({bpm: str(bpm) for bpm in range(low, high + 1, 10 if high - low <= 100 else 20)})
    for level in LEVELS:
        chart.rule(level, "guide", f"{level:g}")
    for bpm, alpha1, is_fitted in zip(ramp.hr_bpm, ramp.alpha1, fit.is_fitted, strict=True):
        chart.canvas.path(
            f"M{chart.x(bpm):.2f} {chart.y(alpha1):.2f}h.01", "reading" + " left-out" * (not is_fitted)
        )
    if math.isfinite(fit.slope_per_bpm):
        ends_bpm = np.percentile(ramp.hr_bpm[fit.is_fitted], [0, 100])
        line = [(bpm, fit.intercept + fit.slope_per_bpm * bpm) for bpm in ends_bpm]
        chart.join(line, "series-1" + " dashed" * bool(fit.refusal))
    for each in fit.thresholds:
        x_mm, y_mm = chart.x(each.hr_bpm), chart.y(each.alpha1)
        chart.canvas.path(f"M{x_mm:.2f} {y_mm - 3:.2f}v6", "series-1 trend")
        chart.canvas.text(x_mm + 1, y_mm - 2.4, number(each.hr_bpm), "strong halo")
    return chart.canvas.to_svg()
