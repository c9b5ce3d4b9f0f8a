"""Single beats of real hearts, to be strung into new rhythms."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

import numpy as np
from scipy.ndimage import gaussian_filter1d

from models.qrs import Detector
from models.signal.arrays import ANALYSIS_HZ, Bools, Doubles, Floats
from models.signal.conditioning import Conditioner

R_AT: Final = 90
_OFFSETS: Final = np.arange(-R_AT, 170)
_QRS: Final = slice(R_AT - 27, R_AT + 28)


@dataclass(frozen=True, slots=True)
class Shape:
    """One beat on each lead, with the centre of its QRS at `R_AT`."""

    samples: Floats
    before_s: float
    after_s: float
    """This and `before_s` are the intervals to its neighbours, whose waves are not its own."""

    @property
    def heights(self) -> Doubles:
        """Of the QRS on each lead, peak to peak."""
        return np.asarray(np.ptp(self.samples[:, _QRS], axis=1), np.float64) + 1e-9

    @property
    def steepness(self) -> Doubles:
        return np.asarray(np.abs(slopes(self.samples)[:, _QRS]).max(axis=1), np.float64)

    @property
    def width_s(self) -> float:
        """The time in which the QRS does nine tenths of its moving. About 60 % of a clinician's figure."""
        movement = np.cumsum((np.abs(slopes(self.samples)[:, _QRS]) ** 1.5).sum(axis=0) + 1e-12)
        first, last = np.interp((0.05, 0.95), movement / movement[-1], np.arange(len(movement)))
        return float(last - first) / ANALYSIS_HZ

    def seen_from(self, mixing: Doubles) -> "Shape":
        """With new leads, each a row of weights on the old."""
        return replace(self, samples=(mixing @ self.samples).astype(np.float32))

    def sized(self, heights: Doubles) -> "Shape":
        return self.seen_from(np.diag(heights / self.heights))


def slopes(samples: Floats | Doubles) -> Doubles:
    return np.asarray(gaussian_filter1d(samples, 1.3, order=1), np.float64)


def median_shape(samples: Floats, peaks: Doubles, before_s: float, after_s: float) -> Shape:
    around = np.clip(peaks.round().astype(int)[:, None] + _OFFSETS, 0, samples.shape[1] - 1)
    beats = samples[:, around]
    beats = beats - beats[:, :, R_AT - 40 : R_AT + 50].mean(axis=2, keepdims=True)
    return Shape(np.median(beats, axis=1).astype(np.float32), before_s, after_s)


def cut_shapes(samples: Floats, peaks: Doubles, chosen: Bools, *, alone: bool) -> list[Shape]:
    """Up to 12 from all over a record. Beats that differ, as ventricular ones do, are cut `alone`."""
    intervals_s = np.diff(peaks) / ANALYSIS_HZ
    places = np.flatnonzero(chosen[1:-1] & (intervals_s[:-1] > 0.36) & (intervals_s[1:] > 0.5)) + 1
    if len(places) < (3 if alone else 60):
        return []
    groups = [group[: 1 if alone else 15] for group in np.array_split(places, min(len(places), 12))]
    return [
        median_shape(
            samples,
            peaks[group],
            float(np.median(intervals_s[group - 1])),
            float(np.median(intervals_s[group])),
        )
        for group in groups
    ]


def detect_peaks(samples: Floats, detector: Path | None = None) -> tuple[Doubles, Doubles]:
    """Positions and evidence, for recordings whose beats nobody has marked."""
    peaks = Detector(len(samples), detector).push(Conditioner(len(samples)).push(samples))
    return np.array([peak.position for peak in peaks]), np.array([peak.evidence for peak in peaks])
