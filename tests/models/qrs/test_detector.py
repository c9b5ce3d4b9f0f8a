"""The faults that users of other detectors report."""

import numpy as np
import pytest
import torch

from models.qrs import Detector, Peak
from models.qrs.evidence import know_no_past, load_layers, weigh
from models.qrs.layout import LAG_SAMPLES, SAMPLES_PER_STEP
from models.qrs.network import EvidenceNetwork
from models.qrs.picking import as_peaks, know_no_peaks, pick
from models.qrs.wavelets import WaveletBank
from models.signal.conditioning import Conditioner
from models.weights import load_weights, shipped
from simulators.synthetic import Episode
from tests.support.traces import assert_same_beats, detect_s, simulate


@pytest.mark.parametrize("fs", [100, 130, 360, 1000])
@pytest.mark.parametrize("gain", [1, -1, 2000, -1e-3])
def test_any_rate_gain_and_polarity(fs, gain):
    ecg = simulate(fs=fs, bpm=75)
    assert_same_beats(detect_s(gain * (ecg.samples + 3), fs), ecg.beats_s, 1, 39)


@pytest.mark.parametrize("bpm", [30, 185, 210, 225])
def test_extreme_heart_rates(bpm):
    ecg = simulate(bpm=bpm)
    assert_same_beats(detect_s(ecg.samples), ecg.beats_s, 3, 39)


@pytest.mark.parametrize("level", [0, 1.5, 4095, np.nan])
@pytest.mark.parametrize("fs", [130, 250])
def test_a_constant_trace_has_no_beats(level, fs):
    assert len(detect_s(np.full((2, 60 * fs), level, np.float32), fs)) == 0


def test_no_beats_appear_however_long_the_trace_stays_flat():
    ecg = simulate(20, bpm=70)
    flat = np.full((1, 250 * 300), ecg.samples[0, -1])
    found_s = detect_s(np.hstack((ecg.samples, flat)))
    assert list(found_s[found_s > 20.2]) == []


def test_heavy_noise_leaves_nothing_behind():
    ecg = simulate(60, bpm=90)
    ecg.samples[:, 2500:7500] += np.random.default_rng(1).normal(0, 20, 5000)
    assert_same_beats(detect_s(ecg.samples), ecg.beats_s, 35, 59)


@pytest.mark.parametrize("lost", [np.nan, np.inf, 3e38])
def test_a_run_of_lost_samples_hides_only_its_own_beats(lost):
    ecg = simulate(bpm=80)
    ecg.samples[:, 2500:4500] = lost
    ecg.samples[:, 4500:] += 5
    found_s = detect_s(ecg.samples)
    assert list(found_s[(found_s > 10.1) & (found_s < 17.9)]) == []
    assert_same_beats(found_s, ecg.beats_s, 18.2, 39)


def test_scattered_lost_samples_cost_no_beat():
    ecg = simulate(bpm=80, fs=130)
    ecg.samples[:, np.random.default_rng(2).random(ecg.samples.shape[1]) < 0.02] = np.nan
    assert_same_beats(detect_s(ecg.samples, 130), ecg.beats_s, 1, 39)


def test_t_waves_taller_than_the_qrs_are_not_beats():
    ecg = simulate(bpm=65)
    seconds = np.arange(ecg.samples.shape[1]) / 250
    t_waves = np.exp(-(((seconds - ecg.beats_s[:, None] - 0.27) / 0.055) ** 2)).sum(axis=0)
    assert_same_beats(detect_s(ecg.samples + 1.1 * ecg.samples.max() * t_waves), ecg.beats_s, 3, 39)


def test_one_huge_spike_blinds_it_for_a_moment_only():
    ecg = simulate(bpm=80)
    ecg.samples[:, 5000:5005] += 200
    assert_same_beats(detect_s(ecg.samples), ecg.beats_s, 21.2, 39)


def test_a_saturated_start():
    ecg = simulate(bpm=80)
    ecg.samples[:, :1250] = 50
    assert_same_beats(detect_s(ecg.samples), ecg.beats_s, 8, 39)


@pytest.mark.parametrize("gain", [0.1, 10])
def test_a_tenfold_change_of_gain(gain):
    ecg = simulate(bpm=80)
    ecg.samples[:, 5000:] *= gain
    assert_same_beats(detect_s(ecg.samples), ecg.beats_s, 21.5, 39)


@pytest.mark.parametrize("hum_hz", [50, 60])
@pytest.mark.parametrize("fs", [130, 200, 500])
def test_hum_as_tall_as_the_qrs(hum_hz, fs):
    ecg = simulate(bpm=80, fs=fs)
    hum = np.sin(2 * np.pi * hum_hz * np.arange(ecg.samples.shape[1]) / fs)
    assert_same_beats(detect_s(ecg.samples + hum, fs), ecg.beats_s, 2, 39)


@pytest.mark.parametrize("broken", [0, 1])
@pytest.mark.parametrize("noise_mv", [0, 1, np.nan])
def test_losing_one_lead_costs_no_beat(broken, noise_mv):
    ecg = simulate(bpm=110, lead_count=2)
    ecg.samples[broken, 3000:] = noise_mv * np.random.default_rng(3).normal(size=7000)
    assert_same_beats(detect_s(ecg.samples), ecg.beats_s, 1, 39)


def test_twelve_leads():
    ecg = simulate(bpm=70, lead_count=2, episodes=[Episode("bigeminy", 10, 30)])
    twelve = np.random.default_rng(4).normal(size=(12, 2)) @ ecg.samples
    assert_same_beats(detect_s(twelve), ecg.beats_s, 1, 39)


@pytest.mark.parametrize("seed", range(5))
def test_a_beat_is_found_within_400_ms(seed):
    ecg = simulate(bpm=70, seed=seed, episodes=[Episode("pvcs", 5, 40)])
    positions, known_at, _ = np.array(Detector(1).push(Conditioner(1).push(ecg.samples))).T / 250
    assert_same_beats(positions, ecg.beats_s, 1, 39)
    # Resampling the slowest sensor adds 50 ms.
    assert (known_at - positions).max() <= 0.35


@pytest.mark.parametrize("lead_count", [1, 2])
def test_a_smooth_wide_beat_on_the_t_wave_is_found_in_every_heart(lead_count):
    for seed in range(20):
        ecg = simulate(16, bpm=70, seed=seed, lead_count=lead_count, episodes=[Episode("r_on_t", 10)])
        assert "V" in ecg.labels
        assert_same_beats(detect_s(ecg.samples), ecg.beats_s, 1, 15)


def test_the_streaming_network_is_the_trained_one():
    coefficients = WaveletBank(2).push(Conditioner(2).push(simulate(10, bpm=90, lead_count=2).samples))
    network = EvidenceNetwork()
    network.load_state_dict(
        {name: torch.from_numpy(array) for name, array in load_weights(shipped("qrs"))[0].items()}
    )
    logits, offsets = network(torch.from_numpy(coefficients)[None])[0].detach().unbind(1)
    streamed = weigh(coefficients, 0, *know_no_past(2), load_layers(shipped("qrs")))
    np.testing.assert_allclose(streamed, torch.stack((logits.sigmoid(), offsets), 1), atol=1e-3)


def _pick(strength_at_step):
    evidence = np.zeros((400, 2), np.float32)
    for step, strength in strength_at_step.items():
        evidence[step - 1 : step + 2] = [[strength, 1], [strength, 0], [strength, -1]]
    return {
        round((peak.position + LAG_SAMPLES) / SAMPLES_PER_STEP) - 1: peak
        for peak in as_peaks(pick(evidence, *know_no_peaks()))
    }


_STEADY = dict.fromkeys(range(30, 271, 30), 1.0)


def test_search_back_takes_a_weak_complex_only_where_a_beat_is_missing():
    found = _pick(_STEADY | {300: 0.18, 330: 1.0})
    assert isinstance(found[300], Peak)
    assert found[300].known_at - found[300].position > 0.5 * 250
    assert 292 not in _pick(_STEADY | {292: 0.18, 300: 1.0})


def test_a_pause_vouches_for_a_weak_complex_on_the_t_wave():
    assert 279 in _pick(_STEADY | {279: 0.3, 330: 1.0})


def test_more_evidence_is_asked_where_a_t_wave_would_be():
    assert 279 not in _pick(_STEADY | {279: 0.55, 300: 1.0})
    assert 279 in _pick(_STEADY | {279: 0.9})
    assert 288 in _pick(_STEADY | {288: 0.55, 330: 1.0})
