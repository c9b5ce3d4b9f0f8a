from functools import cache
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulators.synthetic import Episode
from stream.analysis import SensorAnalysis, analyze_frames, observe_frames
from stream.commands import Relearn
from stream.events import Alarm, Beat
from stream.frames import Frame, cut_frames
from stream.observations import LabelledBeat
from stream.settings import Settings
from tests.support.traces import assert_same_beats, default_model, simulate


def _events(frames):
    return list(analyze_frames(frames, sensor="a", model=default_model()))


def _beats(events):
    return [event for event in events if isinstance(event, Beat)]


def _labels(ecg, start_s, stop_s):
    """The true labels in a span, and ours."""
    beats = _beats(_events(cut_frames(ecg.samples, fs=ecg.fs)))
    inside = (ecg.beats_s > start_s) & (ecg.beats_s < stop_s)
    nearest = [min(beats, key=lambda beat, t=t: abs(beat.t - t)) for t in ecg.beats_s[inside]]
    return "".join(np.array(ecg.labels)[inside]), "".join(beat.label for beat in nearest)


@cache
def _eventful(fs):
    episodes = [Episode("pvcs", 3, 15), Episode("vt", 20, 28), Episode("asystole", 36, 44)]
    ecg = simulate(50, fs=fs, lead_count=2, bpm=90, effort=0.3, episodes=episodes)
    ecg.samples[:, 16 * fs : 17 * fs] = np.nan
    return ecg.samples, _events(cut_frames(ecg.samples, fs=fs, chunk_s=50))


def _live(frames, analysis=None):
    """As the pipeline drives it: each frame's windows are answered at once."""
    analysis = analysis or SensorAnalysis("a", settings=Settings(), card=default_model().card)
    for frame in [*frames, None]:
        analysis.feed(frame) if frame else analysis.finish()
        if windows := analysis.take_windows():
            analysis.give(default_model().classify(windows))
        yield from ((analysis.now_s, event) for event in analysis.drain())


@settings(max_examples=15)
@given(st.sampled_from([130, 250, 360]), st.lists(st.integers(1, 1200), min_size=2, max_size=12, unique=True))
def test_any_cutting_into_frames_gives_the_same_events(fs, lengths):
    samples, expected = _eventful(fs)
    frames, index = [], 0
    for length in cycle(lengths):
        frames.append(Frame(fs=fs, unit="mV", index=index, samples=samples[:, index : index + length]))
        if (index := index + length) >= samples.shape[1]:
            break
    assert {"vt", "asystole"} <= {event.kind for event in expected if isinstance(event, Alarm)}
    assert [event for _, event in _live(frames)] == expected


@pytest.mark.parametrize("fs", [130, 250, 360])
def test_an_alarm_is_stamped_with_the_sample_that_decided_it(fs):
    samples, events = _eventful(fs)
    for alarm in (event for event in events if isinstance(event, Alarm) and event.kind == "asystole"):
        newest = round(alarm.t * fs)
        analysis = SensorAnalysis("a", settings=Settings(), card=default_model().card)
        frames = [
            *cut_frames(samples[:, :newest], fs=fs),
            Frame(fs=fs, unit="mV", samples=samples[:, [newest]]),
        ]
        assert [now_s for now_s, event in _live(frames, analysis) if event == alarm] == [(newest + 1) / fs]


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_beat_is_timed_at_its_r_peak(polarity):
    ecg = simulate(30, fs=360, bpm=70, episodes=[Episode("pvcs", 5, 30)])
    times_s = np.array([beat.t for beat in _beats(_events(cut_frames(polarity * ecg.samples, fs=360)))])
    assert max(np.abs(times_s - true_s).min() for true_s in ecg.beats_s[2:-2]) < 0.008


def test_at_60_bpm_each_beat_is_labelled_within_2_s():
    ecg = simulate(60, fs=100, bpm=61, episodes=[Episode("pvcs", 10, 40), Episode("asystole", 50, 60)])
    observed = observe_frames(cut_frames(ecg.samples, fs=100), model=default_model())
    delays_s = [seen.now_s - seen.t_s for seen in observed if isinstance(seen, LabelledBeat)]
    assert len(delays_s) > 45
    # Resampling the slowest sensor adds 50 ms.
    assert max(delays_s) <= 1.95


@pytest.mark.parametrize("seed", range(3))
def test_a_start_in_bigeminy_learns_the_right_beat(seed):
    true, ours = _labels(simulate(40, seed=seed, bpm=75, episodes=[Episode("bigeminy", 0, 40)]), 6, 38)
    assert "VNVN" in true
    assert ours == true


def test_sustained_vt_does_not_become_the_usual_beat():
    ecg = simulate(150, bpm=80, lead_count=2, episodes=[Episode("vt", 20, 150, bpm=160)])
    observed = observe_frames(cut_frames(ecg.samples, fs=250), model=default_model())
    assert {seen.label for seen in observed if isinstance(seen, LabelledBeat) and 130 < seen.t_s < 148} == {
        "V"
    }


def test_a_ramp_to_205_bpm_is_not_ectopy():
    true, ours = _labels(simulate(240, bpm=[(0, 70), (200, 205)], effort=[(0, 0), (200, 1)]), 3, 238)
    assert ours.count("N") >= 0.995 * len(true)


def test_the_time_across_a_gap_is_no_rr_interval():
    ecg = simulate(30, bpm=60)
    frames = [
        frame for frame in cut_frames(ecg.samples, fs=250, chunk_s=1) if not 10 <= frame.index / 250 < 16
    ]
    events = _events(frames)
    beats = _beats(events)
    assert_same_beats(np.array([beat.t for beat in beats]), ecg.beats_s, 16.3, 29)
    assert next(beat for beat in beats if beat.t > 16).rr is None
    assert max(beat.rr or 0 for beat in beats) < 1.3
    assert {event.priority for event in events if isinstance(event, Alarm)} == {"technical"}


@pytest.mark.parametrize("noise_mv", [0.005, 0.03])
def test_minutes_of_amplifier_noise_give_no_beat_and_do_not_end_an_asystole(noise_mv):
    heart = simulate(20, bpm=70).samples
    noise = heart[0, -1] + np.random.default_rng(0).normal(0, noise_mv, (1, 250 * 300))
    events = _events(cut_frames(np.hstack((heart, noise)), fs=250))
    assert [beat.t for beat in _beats(events) if beat.t > 20.2] == []
    assert [(event.kind, event.state) for event in events if isinstance(event, Alarm)] == [
        ("asystole", "raised")
    ]


def test_beats_go_on_as_q_when_the_model_fails():
    analysis = SensorAnalysis("a", settings=Settings(), card=default_model().card)
    analysis.feed(next(cut_frames(simulate(10, bpm=80).samples, fs=250)))
    count = len(analysis.take_windows())
    analysis.give(None)
    assert count > 8
    assert [beat.label for beat in _beats(analysis.drain())] == ["Q"] * count


@pytest.mark.parametrize(("asked", "known_by_s"), [(True, 44), (False, 80)])
def test_the_usual_beat_is_learned_again_after_a_lead_change(asked, known_by_s):
    samples = simulate(90, bpm=80).samples
    samples[:, 10_000:] *= -1
    analysis = SensorAnalysis("a", settings=Settings(), card=default_model().card)
    likeness = []
    for frame in cut_frames(samples, fs=250, chunk_s=1):
        if asked and frame.index == 10_500:
            analysis.command(Relearn())
        analysis.feed(frame)
        analysis.take_windows()
        analysis.give(None)
        likeness += [
            seen.likeness
            for seen in analysis.observations()
            if isinstance(seen, LabelledBeat) and seen.t_s > known_by_s
        ]
    assert min(likeness) > 0.9


@pytest.mark.parametrize("after_s", [0.08, 0.15, 0.25])
def test_the_last_beat_of_a_recording_is_found(after_s):
    ecg = simulate(12, bpm=80)
    last_s = ecg.beats_s[-2]
    last = _beats(_events(cut_frames(ecg.samples[:, : round(250 * (last_s + after_s))], fs=250)))[-1]
    assert (last.t, last.label) == (pytest.approx(last_s, abs=0.02), "N")


def test_a_stream_that_goes_on_after_any_halt_has_each_beat_once():
    ecg, analysis = simulate(30, bpm=110), SensorAnalysis("a", settings=Settings(), card=default_model().card)
    frames = cut_frames(ecg.samples, fs=250, chunk_s=0.5)
    beats = _beats(event for frame in frames for _, event in _live([frame], analysis))
    assert_same_beats(np.array([beat.t for beat in beats]), ecg.beats_s, 1, 29)
    assert np.diff([beat.t for beat in beats]).min() > 0.4
