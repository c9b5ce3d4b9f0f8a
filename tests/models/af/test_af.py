import numpy as np
import pytest
import torch
import wfdb

from models.af import AfDetector
from models.af.p_waves import outline
from models.af.series import Series
from models.af.training import AfNetwork, _label_loss, train
from models.corpus.running import TRAINING_RUNS
from models.corpus.split import is_held_out
from models.datasets import DS1
from models.weights import load_weights, read_provenance, save_weights, shipped

P_WAVE = np.float32(0.12) * np.exp(-(((np.arange(80) - 24) / 8) ** 2), dtype=np.float32)
QRS = np.exp(-(((np.arange(80) - 66) / 3) ** 2), dtype=np.float32)


def probability_after(rr_s, stretches):
    detector = AfDetector(1)
    beats = zip(rr_s, stretches.astype(np.float32), strict=True)
    return np.mean([detector.add(rr, stretch, ventricular=False) for rr, stretch in beats][-40:])


@pytest.mark.parametrize("gain", [1, -1, 2000])
def test_an_irregular_rhythm_is_af_only_without_p_waves(gain):
    rng = np.random.default_rng(0)
    # So mild an irregularity is near the edge of AF, and one draw may fall on either side.
    hearts = [(rng.lognormal(-0.3, 0.11, 120), rng.normal(0, 0.02, (120, 1, 80))) for _ in range(15)]
    assert np.median([probability_after(rr_s, gain * (noise + QRS)) for rr_s, noise in hearts]) > 0.8
    assert max(probability_after(rr_s, gain * (noise + P_WAVE + QRS)) for rr_s, noise in hearts) < 0.5


@pytest.mark.parametrize("level", [0, 1, np.nan, np.inf])
def test_intervals_decide_where_no_p_wave_can_be_seen(level):
    rng = np.random.default_rng(0)
    with np.errstate(invalid="ignore"):
        stretches = level * rng.normal(0, 1, (120, 1, 80))
    assert probability_after(rng.normal(0.8, 0.015, 120), stretches) < 0.1
    assert probability_after(rng.lognormal(-0.4, 0.2, 120), stretches) > 0.9


def test_serving_gives_what_the_trained_network_gives():
    rng = np.random.default_rng(0)
    rr_s = np.append(rng.normal(0.8, 0.01, 60), rng.lognormal(-0.4, 0.2, 60))
    ventricular = rng.random(120) < 0.05
    stretches = rng.normal(0, 0.02, (120, 2, 80)).astype(np.float32) + QRS
    evidence, likeness = rng.uniform(0.98, 1, (2, 120))
    stretches[:60] += P_WAVE
    network = AfNetwork()
    network.load_state_dict(
        {name: torch.tensor(value) for name, value in load_weights(shipped("af"))[0].items()}
    )
    outlines = np.stack([outline(each) for each in stretches])
    features = Series(rr_s, ventricular, evidence, likeness, np.zeros(120), outlines).describe()
    expected = network(torch.tensor(features)[None])[0].sigmoid().detach().numpy()
    detector = AfDetector(2)
    served = [
        detector.add(
            rr_s[at], stretches[at], ventricular=ventricular[at], evidence=evidence[at], likeness=likeness[at]
        )
        for at in range(120)
    ]
    assert served == pytest.approx(expected, abs=1e-3)
    assert served[59] < 0.1 and served[-1] > 0.9


def test_the_shipped_weights_saw_no_test_record():
    for name in read_provenance(shipped("af"))["trained_on"]:
        database, record = name.split("/")
        assert not is_held_out(name)
        assert (
            database in ("afdb", "svdb", "cinc2017", "chapman")
            or (database == "mitdb" and record in DS1)
            or name in TRAINING_RUNS
        )


def test_weights_that_know_only_the_first_features_still_serve(tmp_path):
    arrays, provenance = load_weights(shipped("af"))
    inputs = arrays["gru.weight_ih_l0"]
    answers = []
    for number, kept in enumerate((inputs[:, :9], inputs * (np.arange(inputs.shape[1]) < 9))):
        save_weights(
            path := tmp_path / f"{number}.safetensors", arrays | {"gru.weight_ih_l0": kept}, provenance
        )
        answers.append(AfDetector(1, path).add(0.8, (P_WAVE + QRS)[None], ventricular=False))
    assert answers[0] == answers[1]


def test_a_doubtful_case_teaches_more_than_one_that_flatly_contradicts_its_label():
    logits = torch.tensor([-0.5, -12.0, 0.5, 12.0], requires_grad=True)
    _label_loss(logits, torch.tensor([1.0, 1.0, 0.0, 0.0])).backward()
    doubtful_af, hopeless_af, doubtful_other, hopeless_other = logits.grad.tolist()
    assert doubtful_af < 100 * hopeless_af <= 0 <= 100 * hopeless_other < doubtful_other


def write_record(path, rng):
    path.parent.mkdir(exist_ok=True)
    beats = np.cumsum(rng.integers(150, 250, 40))
    signal = rng.normal(0, 0.01, (10_000, 2))
    signal[beats[:, None] + np.arange(-66, 14)] += QRS[:, None]
    wfdb.wrsamp(path.name, 250, ["mV"] * 2, ["I", "II"], signal, fmt=["16"] * 2, write_dir=str(path.parent))
    rhythm = ["(AFIB" if path.parent.name == "afdb" else "(N"] + [""] * 39
    for extension in ("atr", "qrs"):
        wfdb.wrann(
            path.name, extension, beats, ["+"] + ["N"] * 39, aux_note=rhythm, write_dir=str(path.parent)
        )


def test_training_writes_weights_that_serve(tmp_path, monkeypatch):
    monkeypatch.setenv("ERGOBEAT_DATA", str(tmp_path))
    for name in ("afdb/00001", "svdb/800", *(f"mitdb/{record}" for record in DS1)):
        write_record(tmp_path / name, np.random.default_rng(0))
    out = tmp_path / "af.safetensors"
    train(out, steps=2, device=torch.device("cpu"), hold_out=True)
    provenance = read_provenance(out)
    assert provenance["validated_on"] and not set(provenance["validated_on"]) & set(provenance["trained_on"])
    assert 0 < AfDetector(1, out).add(0.8, P_WAVE[None], ventricular=False) < 1
