import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import astuple

from models.errors import InputError
from models.qrs import Detector
from models.rhythm.features import WINDOW, describe, new_memory
from models.rhythm.layout import RHYTHMS, STEP
from models.rhythm.reader import RhythmReader
from models.rhythm.training.network import RhythmNetwork
from models.signal.conditioning import Conditioner
from models.weights import load_weights, shipped
from simulators.synthetic import Episode, Script, SyntheticPerson


def steps_of(samples):
    conditioned = Conditioner(len(samples)).push(samples.astype(np.float32))
    peaks = np.array(Detector(len(samples)).push(conditioned)).reshape(-1, 3)
    padded = np.pad(conditioned, ((0, 0), (WINDOW, 0)))
    for now in range(STEP, samples.shape[1] + 1, STEP):
        new = peaks[(now - STEP < peaks[:, 1]) & (peaks[:, 1] <= now), ::2] - (now - WINDOW, 0)
        yield padded[:, now : now + WINDOW].copy(), new, 0.0


def verdicts_on(samples):
    reader = RhythmReader(len(samples))
    return [reader.read(*step) for step in steps_of(samples)]


def numbers_on(samples):
    return np.array([astuple(verdict) for verdict in verdicts_on(samples)])


def ecg(seconds, *episodes, bpm=150, effort=0.8):
    return SyntheticPerson(Script(bpm=bpm, effort=effort, episodes=episodes), seed=2).record(seconds).samples


@pytest.mark.parametrize("lead_count", [1, 2, 12])
def test_the_served_network_gives_the_answers_of_the_trained_one(lead_count):
    samples = np.random.default_rng(0).normal(size=(lead_count, 2)) @ ecg(25, Episode("af", 12))
    memory, network = new_memory(lead_count), RhythmNetwork()
    network.load_state_dict(
        {name: torch.tensor(array) for name, array in load_weights(shipped("rhythm"))[0].items()}
    )
    traces, leads, timing = zip(*(describe(*step, True, memory) for step in steps_of(samples)), strict=True)
    inputs = (np.concatenate(traces, axis=1), np.stack(leads, axis=1), np.stack(timing))
    with torch.no_grad():
        logits = network.decide(network.encode(*(torch.tensor(part[None]) for part in inputs))[0])[0]
    expected = torch.cat(
        (logits[:, : len(RHYTHMS)].softmax(dim=1), logits[:, len(RHYTHMS) :].sigmoid()), dim=1
    )
    np.testing.assert_allclose(numbers_on(samples)[:, :-2], expected.numpy(), atol=1e-3)


@pytest.mark.parametrize(("gain", "offset"), [(0.002, 0), (900, 2e4)])
def test_gain_and_offset_do_not_matter(gain, offset):
    samples = ecg(25, Episode("vt", 12, bpm=190))
    np.testing.assert_allclose(numbers_on(samples * gain + offset)[10:], numbers_on(samples)[10:], atol=0.05)


@pytest.mark.parametrize(("kind", "details"), [("bbb", {}), ("slow_vt", {"times_sinus": 1.06})])
def test_a_wide_qrs_never_becomes_the_own_one(kind, details):
    verdicts = verdicts_on(ecg(420, Episode(kind, 20, 400, **details)))
    assert min(each.wide + each.vt for each in verdicts[60:800]) > 0.3
    assert min(each.sinus for each in verdicts[820:]) > 0.7


def test_a_sprint_and_its_recovery_are_sinus():
    bpm = [(0, 80), (20, 80), (26, 135), (34, 168), (50, 185), (70, 185), (130, 125)]
    assert min(each.sinus for each in verdicts_on(ecg(130, bpm=bpm, effort=0.5))[12:]) > 0.5


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.floats(width=32), min_size=1, max_size=40), st.integers(1, 200))
def test_any_samples_give_probabilities(values, repeats):
    for verdict in numbers_on(np.resize(np.repeat(values, repeats), (1, 2000))):
        assert sum(verdict[: len(RHYTHMS)]) == pytest.approx(1)
        assert np.isfinite(verdict).all()


def test_other_weights_are_refused():
    with pytest.raises(InputError, match="no rhythm network"):
        RhythmReader(1, shipped("af")).read(*next(steps_of(ecg(1)[:1])))
