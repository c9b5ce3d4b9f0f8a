"""The short cuts give what the libraries give."""

import numpy as np
import pytest
from scipy import ndimage, stats
from scipy.interpolate import CubicSpline

from models.signal.compiling import ranked
from stream.exercise.alpha1.spline import fit_spline
from stream.exercise.filters import apply_taps, bell, running_max, running_median, slopes_of, trimmed_mean

LEADS = np.random.default_rng(0).normal(size=(2, 120))


@pytest.mark.parametrize(("sigma", "order"), [(1.3, 1), (3.5, 0), (12, 0)])
def test_smoothing(sigma, order):
    expected = ndimage.gaussian_filter1d(LEADS, sigma, order=order)
    np.testing.assert_allclose(apply_taps(LEADS, bell(sigma, as_slope=bool(order))), expected, atol=1e-12)


def test_slopes_and_the_running_maximum():
    np.testing.assert_array_equal(slopes_of(LEADS), np.gradient(LEADS, axis=1))
    np.testing.assert_array_equal(running_max(LEADS[0], 7), ndimage.maximum_filter1d(LEADS[0], 7))


@pytest.mark.parametrize("count", [1, 2, 5, 120])
def test_the_running_median_and_ranking_with_ties(count):
    row = LEADS[0, :count].round(1)
    mirrored = np.lib.stride_tricks.sliding_window_view(np.pad(row, 5, "reflect"), 11)
    np.testing.assert_array_equal(running_median(row, 11), np.median(mirrored, axis=1))
    np.testing.assert_array_equal(ranked(row), np.sort(row))


def test_the_trimmed_mean_of_any_number_of_beats():
    for count in range(1, 130):
        beats = np.random.default_rng(count).normal(size=(count, 40)).astype(np.float32)
        rows = beats.copy()
        np.testing.assert_allclose(trimmed_mean(rows, count // 4), stats.trim_mean(beats, 0.25), atol=1e-6)
        np.testing.assert_array_equal(rows, np.sort(beats, axis=0))


@pytest.mark.parametrize("count", [4, 5, 60])
def test_the_spline_within_and_beyond_its_knots(count):
    knots, levels = np.cumsum(0.3 + np.abs(LEADS[0, :count])), LEADS[1, :count]
    places = np.linspace(knots[0] - 1, knots[-1] + 1, 300)
    np.testing.assert_allclose(
        fit_spline(knots, levels)(places), CubicSpline(knots, levels)(places), atol=1e-9
    )
