"""Real exercise recordings, taken apart into the heart and the artefact."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter, uniform_filter1d

from models.corpus.shapes import R_AT, Shape, detect_peaks, median_shape
from models.datasets import read_record
from models.errors import InputError
from models.signal.arrays import ANALYSIS_HZ, Bools, Doubles, Floats, Ints
from models.signal.resampling import resample

TRAINING_RUNS: Final = tuple(f"running/run{number}" for number in range(6, 17))
HELD_OUT_RUNS: Final = tuple(f"running/run{number}" for number in range(1, 6))

_BEATS_A_MEDIAN: Final = 60
_BRIDGE: Final = round(0.05 * ANALYSIS_HZ)


@dataclass(frozen=True, slots=True)
class Run:
    name: str
    samples: Floats
    """One lead."""
    peaks: Doubles
    """As the detector finds them."""
    artefact: Floats
    """What is left without the beats. It is free of them only where they are plain."""
    plain: Bools
    """For each second: its beats are in step, and the detector is fairly sure of them."""
    disturbance: Doubles
    """For each second: the artefact's standard deviation over the height of the QRS."""

    def plain_starts_s(self, duration_s: int, least_bpm: float = 20) -> Ints:
        """Where stretches begin whose beats are plain for all but a few seconds."""
        if len(self.plain) <= duration_s:
            return np.empty(0, np.int64)
        counts = np.searchsorted(self.peaks, np.arange(len(self.plain) + 1) * ANALYSIS_HZ)
        bpm = 60 * (counts[duration_s:] - counts[:-duration_s]) / duration_s
        shares = sliding_window_view(self.plain, duration_s).mean(axis=1)
        return np.flatnonzero((shares >= 0.95) & (bpm >= least_bpm))

    def shape_near(self, at_s: float) -> Shape:
        first = max(int(np.searchsorted(self.peaks, at_s * ANALYSIS_HZ)) - _BEATS_A_MEDIAN, 0)
        return _shape_of(self.samples, self.peaks[first : first + _BEATS_A_MEDIAN])


@cache
def read_run(name: str, detector: Path | None = None) -> Run:
    record = read_record(name)
    samples = np.nan_to_num(resample(record.samples[:1], record.fs))
    peaks, evidence = detect_peaks(samples, detector)
    if len(peaks) < _BEATS_A_MEDIAN:
        raise InputError(f"the detector finds {len(peaks)} beats in {name}: train it for more steps")
    artefact, heights = _remove_beats(samples, peaks)
    seconds = np.arange(samples.shape[1] // ANALYSIS_HZ)
    intervals = np.diff(peaks, prepend=0)
    in_step = np.abs(intervals / median_filter(intervals, 15) - 1) < 0.2
    doubtful = ~in_step | (uniform_filter1d(evidence, 9) < 0.8)
    plain = np.ones(len(seconds), np.bool_)
    for first, last in zip((peaks - intervals)[doubtful], peaks[doubtful], strict=True):
        plain[int(first / ANALYSIS_HZ) : int(last / ANALYSIS_HZ) + 1] = False
    spread = artefact[0, : len(seconds) * ANALYSIS_HZ].reshape(len(seconds), -1).std(axis=1)
    return Run(
        name, samples, peaks, artefact, plain, spread / np.interp(seconds * ANALYSIS_HZ, peaks, heights)
    )


def _shape_of(samples: Floats, peaks: Doubles) -> Shape:
    rr_s = float(np.median(np.diff(peaks))) / ANALYSIS_HZ
    return median_shape(samples, peaks, rr_s, rr_s)


def _remove_beats(samples: Floats, peaks: Doubles) -> tuple[Floats, Doubles]:
    """Subtract the median beat, and bridge each QRS, or what is left of it would beat on."""
    lead, heights = samples[0].copy(), np.ones(len(peaks))
    marks = peaks.round().astype(int)
    edges = np.concatenate(([0], marks[1:] - (0.38 * np.diff(marks)).astype(int), [len(lead)]))
    for group in np.array_split(np.arange(len(peaks)), max(len(peaks) // _BEATS_A_MEDIAN, 1)):
        shape = _shape_of(samples, peaks[group])
        heights[group] = shape.heights[0]
        beat = shape.samples[0]
        for number in group:
            origin = marks[number] - R_AT
            first, stop = max(edges[number], origin), min(edges[number + 1], origin + len(beat))
            part = beat[first - origin : stop - origin]
            if len(part) > 1:
                lead[first:stop] -= part - np.linspace(part[0], part[-1], len(part))
    kept = np.ones(len(lead), np.bool_)
    kept[np.clip(marks[:, None] + np.arange(-_BRIDGE, _BRIDGE + 1), 1, len(lead) - 2)] = False
    bridged = np.interp(np.arange(len(lead)), np.flatnonzero(kept), lead[kept])
    return bridged[None].astype(np.float32), heights
