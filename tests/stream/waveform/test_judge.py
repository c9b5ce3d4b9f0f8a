from functools import lru_cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from models.datasets import read_record
from simulators.synthetic import Episode, Script, SyntheticPerson
from stream.signal.buffers import Signal, StreamInfo
from stream.waveform import WaveformJudge
from tests.support.needs import need_record

ONSET_S, END_S = 12, 24
TIMES_S = np.arange(END_S * 250) / 250


@lru_cache
def _person(kind, fs, bpm, effort, details):
    episodes = [Episode(kind, ONSET_S, END_S + 5, **dict(details))] if kind else []
    script = Script(bpm=bpm, effort=effort, episodes=episodes)
    return SyntheticPerson(script, seed=1, fs=fs, lead_count=2).record(END_S).samples


def ecg(kind=None, *, fs=250, bpm=75, effort=0.0, **details):
    return _person(kind, fs, bpm, effort, tuple(details.items())).astype(np.float32)


def judge(samples, fs=250, calibrated=True):
    """Item `n` is the verdict at `n` seconds."""
    samples = np.atleast_2d(np.asarray(samples, np.float32))
    signal = Signal(StreamInfo(fs=fs, leads=tuple(map(str, range(len(samples)))), calibrated=calibrated))
    judging, verdicts = WaveformJudge(signal), [None]
    signal.append(samples[:, : fs // 5])
    for second in range(1, samples.shape[1] // fs):
        signal.append(samples[:, (second - 1) * fs + fs // 5 : second * fs + fs // 5])
        verdicts.append(judging.judge(second))
    return verdicts


def states(verdicts, lead=0):
    return {verdict.leads[lead].state for verdict in verdicts}


def assert_vf_found(verdicts, onset_s=ONSET_S):
    assert max(verdict.vt_probability for verdict in verdicts[1 : onset_s + 1]) < 0.3
    assert min(verdict.vf_probability for verdict in verdicts[onset_s + 5 :]) > 0.7


def noise(size, seed=0):
    return size * np.random.default_rng(seed).standard_normal(len(TIMES_S))


@pytest.mark.parametrize("kind", ["vf", "flutter"])
@pytest.mark.parametrize(("bpm", "effort"), [(70, 0.0), (175, 1.0)])
def test_vf_is_found_and_is_no_motion(kind, bpm, effort):
    verdicts = judge(ecg(kind, bpm=bpm, effort=effort))
    assert_vf_found(verdicts)
    assert states(verdicts[ONSET_S + 4 :]) == {"good"}


@pytest.mark.parametrize("fs", [100, 130, 360, 1000])
@pytest.mark.parametrize(
    ("gain", "offset", "calibrated"), [(-1, 0, True), (0.002, 0, True), (900, 2e6, False)]
)
def test_vf_is_found_at_any_rate_gain_and_polarity(fs, gain, offset, calibrated):
    assert_vf_found(judge(ecg("vf", fs=fs)[0] * gain + offset, fs, calibrated))


def test_vf_is_found_through_a_chest_strap():
    strap = butter(2, (0.7, 40), "bandpass", fs=130, output="sos")
    assert_vf_found(judge(sosfilt(strap, ecg("vf", fs=130, bpm=170, effort=1.0)[0]), 130))


@pytest.mark.parametrize("fault", ["hum", "clipped"])
def test_vf_is_found_in_a_damaged_lead(fault):
    lead = ecg("vf")[0]
    rails = np.percentile(lead[ONSET_S * 250 :], (12, 88))
    damaged = {
        "hum": lead + 2 * np.sin(2 * np.pi * 50 * TIMES_S),
        "clipped": np.where(TIMES_S > ONSET_S, lead.clip(*rails), lead),
    }
    assert_vf_found(judge(damaged[fault]))


def test_vf_is_found_while_a_fifth_of_the_samples_are_lost():
    verdicts = judge(np.where(TIMES_S % 2 > 1.55, np.nan, ecg("vf")[0]))
    assert max(verdict.vt_probability for verdict in verdicts[1 : ONSET_S + 1]) < 0.3
    assert "+++" in "".join("-+"[each.vt_probability >= 0.7] for each in verdicts[ONSET_S : ONSET_S + 10])


@pytest.mark.parametrize(("gain", "calibrated"), [(1, True), (1, False), (5000, False)])
def test_vf_is_found_without_any_beat_before_it(gain, calibrated):
    verdicts = judge(gain * ecg("flutter")[0, (ONSET_S + 1) * 250 :], calibrated=calibrated)
    assert min(verdict.vf_probability for verdict in verdicts[4:]) > 0.7


def test_clear_vf_is_found_even_if_it_dwarfs_the_beats():
    assert_vf_found(judge(ecg("flutter")[0] * np.where(TIMES_S > ONSET_S, 8, 1)))


@pytest.mark.parametrize("other", [np.nan, 0.0, noise(0.5)], ids=["lost", "flat", "noisy"])
def test_a_useless_lead_does_not_hide_vf(other):
    assert_vf_found(judge([ecg("vf")[0], other + np.zeros(len(TIMES_S))]))


@pytest.mark.parametrize("beating_leads", [1, 11])
def test_a_lead_with_clear_beats_overrules_one_that_oscillates(beating_leads):
    verdicts = judge([np.sin(2 * np.pi * 5 * TIMES_S), *[ecg()[0]] * beating_leads])
    assert max(verdict.vt_probability for verdict in verdicts[3:]) < 0.5


def test_monomorphic_vt_is_ventricular_but_no_vf():
    last = judge(ecg("vt", bpm=120, effort=0.5))[-1]
    assert last.vt_probability > 0.7 > last.vf_probability
    assert states([last]) == {"good"}


@pytest.mark.parametrize("bpm", [30, 120, 165, 205])
def test_a_readable_runner_is_good(bpm):
    verdicts = judge(ecg(bpm=bpm, effort=1.0 if bpm > 100 else 0.0))[3:]
    assert states(verdicts) == {"good"}
    assert max(verdict.vt_probability for verdict in verdicts) < 0.3


def test_artefact_that_buries_the_beats_is_motion_and_no_vf():
    verdicts = judge(ecg("artefact", bpm=170, effort=1.0, mv=3.0))[ONSET_S + 4 :]
    assert np.mean([lead.state == "motion" for verdict in verdicts for lead in verdict.leads]) > 0.85
    probabilities = [verdict.vt_probability for verdict in verdicts]
    assert np.mean(probabilities) < 0.4
    assert max(probabilities) < 0.7


@pytest.mark.parametrize(("gain", "calibrated"), [(1, True), (5000, False)])
def test_asystole_with_some_noise_is_readable(gain, calibrated):
    verdicts = judge(gain * (ecg("asystole")[0] + noise(0.02)), calibrated=calibrated)[ONSET_S + 5 :]
    assert states(verdicts) == {"good"}
    assert all(each.leads[0].score > 0.7 and each.leads[0].relative_size < 0.3 for each in verdicts)
    assert all(each.vt_probability < 0.3 and each.leads[0].beating < 0.5 for each in verdicts)


@pytest.mark.parametrize(
    ("level", "calibrated"), [(0, True), (4095, False), (noise(1).round() + 2048, False)]
)
def test_a_still_lead_is_flat(level, calibrated):
    verdicts = judge(level + np.zeros(len(TIMES_S)), calibrated=calibrated)[1:]
    assert states(verdicts) == {"flat"}
    assert {verdict.vt_probability for verdict in verdicts} == {0}


@pytest.mark.parametrize(("fs", "mains_hz"), [(100, 60), (130, 50.8), (250, 50), (500, 60)])
def test_hum_is_named_and_beats_under_it_stay_readable(fs, mains_hz):
    hum = 0.6 * np.sin(2 * np.pi * mains_hz * np.arange(END_S * fs) / fs)
    verdicts = judge([ecg(fs=fs)[0] + hum, hum], fs)[5:]
    assert states(verdicts, 0) == states(verdicts, 1) == {"hum"}
    assert all(each.leads[0].score > 0.5 > each.leads[1].score for each in verdicts)


def test_each_lead_gets_its_own_word():
    lead = ecg()[0]
    railed = (lead + 3 * np.sin(2 * np.pi * 0.7 * TIMES_S)).clip(-2, 2)
    last = judge([lead, railed, lead + noise(2), lead * np.nan])[-1]
    assert [each.state for each in last.leads] == ["good", "clipped", "motion", "lost"]


@settings(max_examples=30)
@given(st.lists(st.floats(width=32), min_size=1, max_size=40), st.integers(1, 200), st.booleans())
def test_any_samples_give_numbers_in_range(values, repeats, calibrated):
    for verdict in judge(np.resize(np.repeat(values, repeats), 1500), calibrated=calibrated)[1:]:
        lead = verdict.leads[0]
        assert 0 <= verdict.vf_probability <= verdict.vt_probability <= 1
        assert all(0 <= value <= 1 for value in (lead.score, lead.clean, lead.beating))


def test_recorded_vf_is_found():
    need_record("cudb/cu01")
    assert_vf_found(judge(read_record("cudb/cu01").samples[:, 194 * 250 : 230 * 250]), onset_s=20)
