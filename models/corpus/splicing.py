"""Plays a script by adding real beats into an empty trace. QRS keeps its width; ST-T follows the rate."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from models.corpus.scripting import Script
from models.corpus.sources import Piece, S, Source, V
from models.signal.arrays import ANALYSIS_HZ, Floats
from models.signal.compiling import compiled


@compiled
def add_beat(
    trace: Floats,
    at: float,
    source: Floats,
    peak: float,
    reach: tuple[float, float],
    squeeze: float,
    width: float,
    gain: float,
    p_gain: float,
) -> None:
    """Add `source[peak + reach[0] : peak + reach[1]]`, with all but the QRS shortened by `squeeze`."""
    first, last = int(peak + reach[0]), int(peak + reach[1])
    if first < 2 or last > source.shape[1] - 4:
        return
    qrs = 0.07 * ANALYSIS_HZ
    fade = 0.035 * ANALYSIS_HZ
    for lead in range(len(trace)):
        head, tail = source[lead, first - 1 : first + 2].mean(), source[lead, last - 1 : last + 2].mean()
        for sample in range(max(int(at) - ANALYSIS_HZ, 0), min(int(at) + ANALYSIS_HZ, trace.shape[1])):
            offset = (sample - at) / width
            if abs(offset) > qrs:
                outer = (abs(offset) - qrs) / (squeeze if offset > 0 else np.sqrt(squeeze))
                offset = np.sign(offset) * (qrs + outer)
            if not reach[0] < offset < reach[1]:
                continue
            whole = int(peak + offset)
            part = peak + offset - whole
            value = source[lead, whole] * (1 - part) + source[lead, whole + 1] * part
            value -= head + (tail - head) * (offset - reach[0]) / (reach[1] - reach[0])
            value *= 1 + (p_gain - 1) * min(max((-offset - 0.6 * qrs) / fade, 0.0), 1.0)
            trace[lead, sample] += (
                gain * value * min(1.0, (offset - reach[0]) / fade, (reach[1] - offset) / fade)
            )


def splice(
    source: Source, donor: Source | None, first_beat: int, length: int, rng: Generator, blur_s: float = 0.0
) -> Piece:
    """A `donor` lends the ventricular beats, so that every heart meets many shapes of them.

    `blur_s` smooths those, and takes away the notches and the donor's noise that would give them away.
    """
    script = Script(source.whole, first_beat, donor.whole if donor else None, rng)
    trace = np.zeros((len(source.levelled), length), np.float32)
    borrowed = np.zeros((len((donor or source).levelled), length), np.float32)
    aberrant, late, ectopic_p = np.zeros((3, *trace.shape), np.float32)
    late_s, late_width = rng.uniform(0.015, 0.06), rng.uniform(1.0, 2.0)
    longer_pr_s = rng.uniform(-0.04, 0.06)
    peaks, classes = [], []
    at = -rng.uniform(0, 0.3) * ANALYSIS_HZ
    width, run_width, swell = rng.uniform(0.85, 1.15), rng.uniform(0.95, 1.5), rng.uniform(0, 0.3)
    recent_s = 0.0
    for cue in script:
        at += cue.rr_s * ANALYSIS_HZ
        if at >= length:
            break
        recent_s = cue.rr_s if cue.in_run or not recent_s else 0.8 * recent_s + 0.2 * min(cue.rr_s, 1.5)
        giver = donor if donor and cue.borrowed else source
        whole = giver.whole
        before_s, after_s = np.diff(whole.peaks[cue.beat - 1 : cue.beat + 2]) / ANALYSIS_HZ
        own_s = min(max((before_s + after_s) / 2, 0.4), 1.3)
        qrs_lead_s = 0.13 if whole.classes[cue.beat] == V else 0.09
        start_s = max(min(0.3, 0.42 * before_s), qrs_lead_s) if cue.with_p else qrs_lead_s
        stop_s = max(min(0.56 * np.sqrt(own_s), after_s - 0.17), 0.16) if cue.with_qrs else -0.06
        beat, reach = (giver.levelled, whole.peaks[cue.beat]), (-start_s * ANALYSIS_HZ, stop_s * ANALYSIS_HZ)
        squeeze, gain = min((recent_s / own_s) ** 0.7, 1.2), 1 + swell * np.sin(at / ANALYSIS_HZ * 2.5)
        if cue.with_p or cue.with_qrs:
            target, own_width = borrowed if cue.borrowed else trace, run_width if cue.in_run else width
            add_beat(target, at, *beat, reach, squeeze, own_width, gain, float(not cue.ectopic_p))
        if cue.ectopic_p:
            p_at, p_reach = at - longer_pr_s * ANALYSIS_HZ, (reach[0], -0.06 * ANALYSIS_HZ)
            add_beat(ectopic_p, p_at, *beat, p_reach, squeeze, width, gain, 1.0)
        if cue.aberrancy:
            add_beat(aberrant, at, *beat, reach, squeeze, width, gain * cue.aberrancy, 0.0)
            # The blocked ventricle follows late and slowly. The start of the QRS stays as it was.
            late_at, qrs_reach = at + late_s * ANALYSIS_HZ, (-0.05 * ANALYSIS_HZ, 0.06 * ANALYSIS_HZ)
            add_beat(late, late_at, *beat, qrs_reach, 1.0, late_width, cue.aberrancy, 1.0)
        if cue.with_qrs and at >= 0:
            peaks.append(at)
            classes.append(S if cue.ectopic_p else whole.classes[cue.beat])
    leads = len(trace)
    # Each has an axis of its own, so the leads see it differently.
    trace += ectopic_p * rng.uniform(-1.4, 1.4, (leads, 1))
    trace += aberrant * rng.uniform(-0.7, 0.6, (leads, 1)) + late * rng.normal(-0.15, 0.4, (leads, 1))
    if donor:
        if blur_s:
            borrowed = _blurred(borrowed, blur_s)
        trace += _seen_from(leads, borrowed, rng) * np.exp(rng.normal(0, 0.3)) * source.size / donor.size
    if script.fibrillates:
        trace += f_waves(trace, rng)
    return Piece(trace, np.array(peaks), np.array(classes, np.int64), np.ones(length, bool))


def _blurred(beats: Floats, blur_s: float) -> Floats:
    """As tall as they were."""
    smooth = gaussian_filter1d(beats, blur_s * ANALYSIS_HZ)
    return np.asarray(smooth * np.ptp(beats) / (np.ptp(smooth) + 1e-9), np.float32)


def _seen_from(lead_count: int, borrowed: Floats, rng: Generator) -> Floats:
    if lead_count == len(borrowed):
        return np.asarray(rng.choice([-1, 1]) * borrowed, np.float32)
    return np.asarray(rng.normal(0, 0.7, (lead_count, len(borrowed))) @ borrowed, np.float32)


def f_waves(trace: Floats, rng: Generator) -> Floats:
    """Atrial fibrillation, sized to go with `trace`."""
    seconds = np.arange(trace.shape[1]) / ANALYSIS_HZ
    knots = np.arange(0, seconds[-1] + 1, 0.3)
    hz = np.interp(seconds, knots, rng.normal(rng.uniform(4.5, 8), rng.uniform(0.1, 1.2), len(knots)))
    phase = 2 * np.pi * np.cumsum(hz) / ANALYSIS_HZ
    wave = (np.sin(phase) + 0.35 * np.sin(2 * phase)) * np.interp(
        seconds, knots, rng.uniform(0.4, 1, len(knots))
    )
    heights = np.ptp(trace, axis=1, keepdims=True) * rng.uniform(0.003, 0.05, (len(trace), 1))
    return np.asarray(heights * wave, np.float32)
