"""Our detrended DFA α1 beside NeuroKit2's, on the same intervals of real running. Needs the `peers` extra."""

import neurokit2 as nk
import numpy as np

from models.corpus.running import HELD_OUT_RUNS
from models.datasets import read_record
from monitor.evaluation.runs import analyse_record, model_for
from stream.exercise.alpha1 import meter, method

GRID_HZ = 4


def windows_of(record):
    """What the live analysis hands to the method, for windows that do not overlap."""
    windows = []
    meter.detrended_alpha1 = lambda *window: windows.append(window)
    analyse_record(read_record(record), model_for("default", "cpu"))
    return windows[:: meter.WINDOW_S // 10]


def by_neurokit(rr_s, origins=1):
    """Its boxes do not overlap, so its result depends on the beat at which they begin."""
    ends_s = np.cumsum(rr_s)
    grid_s = np.arange(ends_s[0], ends_s[-1], 1 / GRID_HZ)
    even_s = nk.signal_interpolate(ends_s, rr_s, grid_s, method="cubic")
    trend_s = even_s - nk.signal_detrend(even_s, method="tarvainen2002", regularization=500)
    detrended_ms = 1000 * (rr_s - np.interp(ends_s, grid_s, trend_s))
    boxes = {"scale": np.arange(4, 17), "overlap": False}
    return np.mean([nk.fractal_dfa(detrended_ms[first:], **boxes)[0] for first in range(origins)])


def corrected_by_neurokit(rr_s):
    peaks = np.rint(10_000 * np.cumsum([1, *rr_s])).astype(int)
    return np.diff(nk.signal_fixpeaks(peaks, 10_000, iterative=False, method="kubios")[1]) / 10_000


def compare(window):
    corrected_s = method.correct_intervals(*window)[0]
    return {
        "our corrected intervals, mean of 8 origins": by_neurokit(corrected_s, 8),
        "our corrected intervals": by_neurokit(corrected_s),
        "its own correction": by_neurokit(corrected_by_neurokit(window[0])),
    }


def main():
    windows = [
        each for record in HELD_OUT_RUNS for each in windows_of(record) if method.detrended_alpha1(*each)
    ]
    ours = np.array([method.detrended_alpha1(*window) for window in windows])
    theirs = list(map(compare, windows))
    print(f"{len(ours)} windows, α1 from {ours.min():.2f} to {ours.max():.2f}; NeuroKit2 {nk.__version__}")
    for title in theirs[0]:
        off = ours - [each[title] for each in theirs]
        print(
            f"With {title}: mean difference {off.mean():+.3f}, within {np.median(np.abs(off)):.3f} in half "
            f"and {np.percentile(np.abs(off), 95):.3f} in 95 %"
        )


if __name__ == "__main__":
    main()
