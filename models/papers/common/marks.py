"""Where a record's labelled examples lie, and the windows that they give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.beats.cutting import windows_at
from models.interface import LEAD_IN_S, BeatWindow
from models.signal.arrays import ANALYSIS_HZ, Bools, Doubles, Floats, Ints

_NOTHING: Floats = np.empty(0, np.float32)


@dataclass(frozen=True, slots=True)
class Marks:
    cuts: Ints
    """A row an example, in samples at the analysis rate: start, three R peaks, stop."""
    labels: Ints
    spare: Bools
    """Examples that serve only to balance the training side."""


def midpoint_cuts(beats_s: Doubles) -> Ints:
    """A three-beat cut around each beat but the first two and the last two, which lack a midpoint."""
    peaks = np.rint(beats_s * ANALYSIS_HZ).astype(np.int64)
    midpoints = (peaks[:-1] + peaks[1:]) // 2
    return np.column_stack((midpoints[:-3], peaks[1:-3], peaks[2:-2], peaks[3:-1], midpoints[3:]))


def beat_marks(beats_s: Doubles, symbols: NDArray[np.str_], classes: Sequence[str]) -> Marks:
    """For methods that see under a second on each side of one beat. Other symbols are left out."""
    wanted = np.isin(symbols, classes)
    peaks = np.rint(beats_s[wanted] * ANALYSIS_HZ).astype(np.int64)
    cuts = np.column_stack((peaks, peaks, peaks, peaks, peaks + ANALYSIS_HZ))
    labels = np.array([classes.index(symbol) for symbol in symbols[wanted]], np.int64)
    return Marks(cuts, labels, np.zeros(len(labels), np.bool_))


def cut_windows(
    samples: Floats, cuts: Ints, *, calibrated: bool, beats_s: Doubles | None = None
) -> list[BeatWindow]:
    """Windows like the live ones. They have shapes and context only if all of the `beats_s` are given."""
    described = [(_NOTHING, _NOTHING)] * len(cuts)
    if beats_s is not None:
        marks = np.rint(beats_s * ANALYSIS_HZ)
        live = [
            (each.shapes, each.context) for each in windows_at(samples, marks.tolist(), calibrated=calibrated)
        ]
        described = [live[number] for number in np.searchsorted(marks, cuts[:, 2])]
    windows = []
    for (start, before, peak, after, stop), (shapes, context) in zip(cuts.tolist(), described, strict=True):
        first = max(0, min(start, samples.shape[1] - 1) - round(LEAD_IN_S * ANALYSIS_HZ))
        peaks = (before - first, peak - first, after - first)
        windows.append(BeatWindow(samples[:, first:stop], start - first, peaks, calibrated, shapes, context))
    return windows
