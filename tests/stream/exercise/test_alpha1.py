import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

from stream.exercise.alpha1.meter import Alpha1Meter
from stream.exercise.alpha1.method import correct_intervals, detrend, detrended_alpha1
from stream.exercise.alpha1.thresholds import fit_ramp
from stream.signal.buffers import Signal, StreamInfo
from tests.support.ecg_files import pulses_mv
from tests.support.exercise import beat

ALL = np.ones(320, bool)


def intervals_s(seed=0, memory=0.5, count=320):
    """Of hard exercise: 160 bpm, with a spread of 2 ms or so."""
    return 0.375 + lfilter([0.002], [1, -memory], np.random.default_rng(seed).normal(size=count))


def by_the_papers(rr_s):
    """Tarvainen's matrices and Peng's boxes, written out."""
    ends_s = np.cumsum(rr_s)
    grid_s = np.arange(ends_s[0], ends_s[-1], 0.25)
    second = np.diff(np.eye(len(grid_s)), 2, axis=0)
    trend_s = np.linalg.solve(
        np.eye(len(grid_s)) + 500**2 * second.T @ second, CubicSpline(ends_s, rr_s)(grid_s)
    )
    walk, sizes = np.cumsum(rr_s - np.interp(ends_s, grid_s, trend_s)), np.arange(4, 17)
    boxes = [walk[: len(walk) // size * size].reshape(-1, size).T for size in sizes]
    spreads = [np.sqrt(np.polyfit(range(len(box)), box, 1, full=True)[1].mean() / len(box)) for box in boxes]
    return np.polyfit(np.log(sizes), np.log(spreads), 1)[0]


@pytest.mark.parametrize("memory", [-0.4, 0.3, 0.8])
def test_it_is_the_published_method_and_ignores_the_ramp(memory):
    ramps = [intervals_s(seed, memory) + np.linspace(0.1, 0, 320) ** 2 * 8 for seed in range(5)]
    ours = np.mean([detrended_alpha1(rr_s, ALL, ALL) for rr_s in ramps])
    assert ours == pytest.approx(np.mean([by_the_papers(rr_s) for rr_s in ramps]), abs=0.04)
    steady = [detrended_alpha1(intervals_s(seed, memory), ALL, ALL) for seed in range(5)]
    assert ours == pytest.approx(np.mean(steady), abs=0.03)


@pytest.mark.parametrize(("hz", "gain"), [(0.01, 0.015), (0.035, 0.7), (0.15, 1)])
def test_the_cut_off_is_kubios_s(hz, gain):
    wave = 0.001 * np.sin(2 * np.pi * hz * 0.4 * np.arange(1500))
    assert detrend(0.4 + wave)[250:-250].std() / wave.std() == pytest.approx(gain, abs=0.03)


FAULTS = {
    "missed": lambda times_s, at: np.delete(times_s, at),
    "extra": lambda times_s, at: np.insert(times_s, at, times_s[at] - 0.2),
    "early": lambda times_s, at: times_s - 0.1 * np.isin(np.arange(len(times_s)), at),
    "misplaced": lambda times_s, at: times_s + 0.02 * np.isin(np.arange(len(times_s)), at),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_few_bad_beats_are_mended_and_many_withhold_it(fault):
    def spoiled(every):
        rr_s = np.diff(FAULTS[fault](np.cumsum([0, *intervals_s()]), np.arange(10, 310, every)))
        return rr_s, np.ones(len(rr_s), bool), np.ones(len(rr_s), bool)

    corrected_s, share = correct_intervals(*spoiled(50))
    assert (len(corrected_s), share) == (320, 6 / 320)
    assert detrended_alpha1(*spoiled(50)) == pytest.approx(
        detrended_alpha1(intervals_s(), ALL, ALL), abs=0.06
    )
    assert detrended_alpha1(*spoiled(12)) is None


@pytest.mark.parametrize("length", [4, 8])
@pytest.mark.parametrize("place", [0, 0.004, 0.5, 1])
def test_a_ventricular_run_is_mended_wherever_it_lies_in_the_window(length, place):
    first, changes = round(place * (319 - length)), []
    for seed in range(10):
        rr_s, is_normal = intervals_s(seed), ALL.copy()
        rr_s[first : first + length + 1] = [0.29] * length + [0.52]
        is_normal[first : first + length + 1] = False
        changes.append(detrended_alpha1(rr_s, is_normal, ALL) - detrended_alpha1(intervals_s(seed), ALL, ALL))
    assert np.mean(changes) == pytest.approx(0, abs=0.08)


def test_a_label_alone_costs_nothing_but_bigeminy_and_long_gaps_withhold_it():
    assert detrended_alpha1(intervals_s(), ~ALL, ALL) == detrended_alpha1(intervals_s(), ALL, ALL)
    assert detrended_alpha1(intervals_s() + np.resize([-0.04, 0.04], 320), ~ALL, ALL) is None
    gap = np.arange(320) == 100
    assert detrended_alpha1(intervals_s() + 9 * gap, ALL, ~gap) is None
    assert detrended_alpha1(np.full(320, 0.375), ALL, ALL) is None


@pytest.mark.parametrize("fs", [130, 250])
def test_a_shaky_detector_and_a_slow_sensor_do_not_lower_it(fs):
    rng = np.random.default_rng(1)
    beats_s = np.cumsum(intervals_s(memory=0.7, count=350))
    times_s = np.arange(131 * fs) / fs
    nearest_s = beats_s[np.abs(times_s[:, None] - beats_s).argmin(axis=1)]
    ecg = pulses_mv(0.4 + times_s - nearest_s, bpm=160) + rng.normal(0, 0.01, len(times_s))
    marked_s = beats_s + rng.normal(0, 0.006, len(beats_s))
    signal = Signal(StreamInfo(fs=fs, leads=("ECG",), calibrated=True))
    meter, readings = Alpha1Meter(signal), []
    for now_s in range(10, 131, 10):
        signal.append(np.float32([ecg[(now_s - 10) * fs : now_s * fs]]))
        for t_s in marked_s[(marked_s > now_s - 11) & (marked_s <= now_s - 1)]:
            meter.on_beat(beat(t_s))
        readings.append(meter.measure(now_s - 0.1))
    true, shaky = (
        detrended_alpha1(np.diff(each[28:345]), ALL[:316], ALL[:316]) for each in (beats_s, marked_s)
    )
    assert readings[:11] == [None] * 11
    assert readings[-1] == pytest.approx(true, abs=0.04)
    assert shaky < true - 0.4
    assert meter.measure(140) is None


TIMES_S = np.arange(0, 900, 10.0)
HR_BPM = 100 + TIMES_S / 10
FALLING = np.interp(HR_BPM, [125, 175], [1.25, 0.35]) + np.random.default_rng(0).normal(0, 0.03, 90)


def test_a_ramp_gives_both_thresholds_from_its_straight_part():
    fit = fit_ramp(TIMES_S, HR_BPM, FALLING)
    assert fit.refusal is None and fit.r_squared > 0.9
    assert [each.alpha1 for each in fit.thresholds] == [0.75, 0.5]
    assert [each.hr_bpm for each in fit.thresholds] == pytest.approx([152.8, 166.7], abs=1)
    assert fit.thresholds[0].t_s == pytest.approx(528, abs=10)
    assert HR_BPM[fit.is_fitted][[0, -1]] == pytest.approx([136, 170], abs=3)


def test_a_threshold_that_was_not_reached_is_not_extrapolated():
    fit = fit_ramp(TIMES_S[:62], HR_BPM[:62], FALLING[:62])
    assert [each.alpha1 for each in fit.thresholds] == [0.75]


@pytest.mark.parametrize(
    ("kept", "hr_bpm", "alpha1", "cause"),
    [
        (slice(45), HR_BPM, FALLING, "did not fall to 0.75"),
        (slice(55, None), HR_BPM, FALLING, "never near 1"),
        (np.r_[:48, 56:90], HR_BPM, FALLING, "withheld"),
        (slice(None), np.full(90, 150.0), FALLING, "did not rise"),
        (slice(None), HR_BPM, np.where(TIMES_S < 400, 1.2, 0.4), "within two minutes"),
        (
            slice(None),
            HR_BPM,
            np.interp(TIMES_S, [100, 200, 500, 800], [1.2, 0.55, 0.95, 0.4]),
            "along a line",
        ),
    ],
)
def test_a_poor_fit_is_refused_with_its_cause(kept, hr_bpm, alpha1, cause):
    fit = fit_ramp(TIMES_S[kept], hr_bpm[kept], alpha1[kept])
    assert cause in fit.refusal and not fit.thresholds
