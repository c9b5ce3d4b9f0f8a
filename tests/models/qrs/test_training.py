import pytest
import torch

from models.corpus import others
from models.qrs import Detector, detector, training
from models.weights import read_provenance
from tests.support.needs import need_record


@pytest.fixture
def small_corpus(monkeypatch):
    for name in ("mitdb/119", "running/run11", "nstdb/em"):
        need_record(name)
    monkeypatch.setattr(others, "split_records", lambda: (["mitdb/119"], []))
    monkeypatch.setattr(others, "list_records", lambda database: [])
    monkeypatch.setattr(others, "read_labels", lambda database: {})
    monkeypatch.setattr(others, "TRAINING_RUNS", ("running/run11",))
    monkeypatch.setattr(training, "_POOL_SIZE", 8)


def test_a_seed_makes_the_same_detector_without_the_shipped_one(small_corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(detector, "shipped", lambda name: pytest.fail("the shipped detector was read"))
    paths = [tmp_path / f"{name}.safetensors" for name in ("first", "again")]
    for path in paths:
        training.train(path, seed=3, minutes=None, device=torch.device("cpu"), steps=20)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert read_provenance(paths[0])["steps"] == 20
    Detector(1, paths[0])
