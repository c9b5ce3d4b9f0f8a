import subprocess
import sys

import numpy as np
import pytest
import torch

from models.beats import windows_at
from models.beats.model import DefaultModel
from models.beats.network import BeatNetwork
from models.errors import InputError
from models.weights import load_weights, save_weights, shipped
from simulators.synthetic import Episode
from tests.support.traces import default_model, simulate


@pytest.fixture(scope="module")
def windows():
    found = []
    for lead_count in (1, 2, 12):
        ecg = simulate(30, bpm=110, lead_count=lead_count, episodes=[Episode("pvcs", 5, 30)])
        found += windows_at(ecg.samples, ecg.beats_s * 250, calibrated=True)
    return found


def test_the_compiled_network_agrees_with_torch(windows):
    compiled = default_model().classify(windows)
    under_torch = DefaultModel(shipped("default"), torch.device("cpu")).classify(windows)
    assert len(set(compiled.argmax(axis=1))) > 1
    # In logarithms, since most probabilities are so near 0 that any would pass.
    np.testing.assert_allclose(np.log(compiled), np.log(under_torch), atol=2e-4)


def test_a_device_that_fails_hands_over_to_the_cpu(windows, caplog):
    # torch's `meta` device computes nothing, and throws when it is asked for the result.
    model = DefaultModel(shipped("default"), torch.device("meta"))
    np.testing.assert_array_equal(model.classify(windows), default_model().classify(windows))
    assert caplog.text.count("now runs on the CPU") == 1


def test_weights_without_a_second_opinion_give_the_first(windows, tmp_path):
    arrays, provenance = load_weights(shipped("default"))
    first = {name: array for name, array in arrays.items() if not name.startswith("atrial")}
    save_weights(path := tmp_path / "0.1.safetensors", first, provenance)
    network = BeatNetwork().eval()
    network.load_state_dict({name: torch.tensor(array) for name, array in first.items()}, strict=False)
    some = [window for window in windows if len(window.shapes) == 2]
    shapes, context = np.array([each.shapes for each in some]), np.array([each.context for each in some])
    expected = network.classify(torch.tensor(shapes), torch.tensor(context)).log_softmax(dim=1).detach()
    np.testing.assert_allclose(np.log(DefaultModel(path).classify(some)), expected, atol=2e-4)


def test_weights_of_another_shape_are_refused(tmp_path):
    arrays, provenance = load_weights(shipped("default"))
    arrays["head.0.weight"] = arrays["head.0.weight"][:, :-1]
    save_weights(path := tmp_path / "other.safetensors", arrays, provenance)
    with pytest.raises(InputError, match="does not fit"):
        DefaultModel(path)


def test_serving_on_a_cpu_imports_no_torch(tmp_path):
    script = f"""
import sys
from monitor.config import Config
from monitor.service.parts.pipeline import prepare
from monitor.service.plan import Plan
prepare(Plan(config=Config(), data_dir={str(tmp_path)!r}, port=0, device="cpu"))
print(*sys.modules)
"""
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "models.beats.on_cpu" in imported
    assert not {"torch", "ray"} & set(imported)
