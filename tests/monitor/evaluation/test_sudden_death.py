"""Stand-ins in the shape of the full sudden-death records."""

import math

import numpy as np
import pytest
import wfdb

from models.datasets import data_root, read_record, read_reference
from models.errors import InputError
from monitor.evaluation.beats import score_jobs
from monitor.evaluation.references import read_truth
from monitor.evaluation.runs import Job
from monitor.evaluation.suite import Options
from monitor.evaluation.suites import false_arrests, sddb, sudden_death
from simulators.synthetic import Script, SyntheticPerson
from tests.support.needs import need_record


def write(folder, name, samples, beats_s=(), symbols=None, comments=()):
    folder.mkdir(exist_ok=True)
    signal = np.nan_to_num(samples[:1].T.astype(float))
    wfdb.wrsamp(
        name, 250, ["mV"], ["ECG"], signal, fmt=["212"], comments=list(comments), write_dir=str(folder)
    )
    if len(beats_s):
        marks = np.rint(250 * beats_s).astype(int)
        wfdb.wrann(name, "atr", marks, symbols or ["N"] * len(marks), write_dir=str(folder))


@pytest.fixture
def holters(tmp_path, monkeypatch):
    """Each has real VF from 0:06:40 on. The labels of 30 stop a minute before it, and 33 has none."""
    need_record("cudb/cu01")
    samples, reference = read_record("cudb/cu01").samples, read_reference("cudb/cu01")
    onset = round(250 * reference.vf[0].start_s)
    person = SyntheticPerson(Script(bpm=70), fs=250, lead_count=1).record(400)
    whole = np.c_[person.samples, samples[:, onset : onset + 250 * 40]]
    write(tmp_path / "sddb", "30", whole, person.beats_s[person.beats_s < 340], comments=["vfon: 00:06:40"])
    write(tmp_path / "sddb", "33", whole, comments=["vfon: 00:06:40"])
    write(tmp_path / "sddb", "40", person.samples[:, : 250 * 80])
    monkeypatch.setenv("ERGOBEAT_DATA", str(tmp_path))


def test_beats_after_the_labels_stop_are_not_false(holters):
    outcome = sddb.run(Options())
    assert [row["record"] for row in outcome.tables[0].rows] == ["sddb/30", "total"]
    total = outcome.tables[0].rows[-1]
    assert (total["FP"], total["FN"], total["beats"]) == (0, 0, pytest.approx(47, abs=3))
    assert "labels of 1 of these" in outcome.warnings[0]


def test_vf_is_known_from_the_header_with_or_without_labels(holters):
    for name in ("sddb/30", "sddb/33"):
        [span] = read_truth(name).reference.vf
        assert (span.start_s, span.stop_s) == (400, math.inf)
    assert read_truth("sddb/33").labelled_until_s < 1


def test_vf_that_only_the_header_marks_is_no_false_arrest(holters, monkeypatch):
    monkeypatch.setattr(false_arrests, "DS2_RECORDS", ())
    person = SyntheticPerson(Script(bpm=70), fs=250, lead_count=1).record(20)
    write(data_root() / "stdb", "300", person.samples, person.beats_s)
    outcome = false_arrests.run(Options())
    assert [(row["record"], row["kind"], row["true"]) for row in outcome.tables[0].rows] == [
        ("sddb/30", "vf", True)
    ]
    assert outcome.figures[0].value == 0


def test_the_time_to_alarm_counts_from_each_marked_onset(holters):
    outcome = sudden_death.run(Options())
    rows = outcome.tables[0].rows
    assert [row["record"] for row in rows] == ["sddb/30", "sddb/33"]
    assert all(0 < row["vf or vt"] <= row["vf"] < 10 for row in rows)
    figures = {figure.name: figure.value for figure in outcome.figures}
    assert (figures["vf active within 10 s of the onset"], figures["vf already active at the onset"]) == (
        100,
        0,
    )


def test_cuts_alone_have_no_onset_and_the_remedy_is_named():
    need_record("sddb/sel30")
    if any(read_truth(name).vf_onset_s for name in sudden_death.list_records("sddb")):
        pytest.skip("the data folder has the full records")
    with pytest.raises(InputError, match="data fetch sddb"):
        sudden_death.run(Options())


def test_escape_beats_are_n_and_by_bxb_s(tmp_path):
    person = SyntheticPerson(Script(bpm=60), fs=250, lead_count=1).record(30)
    symbols = ["N"] * len(person.beats_s)
    symbols[15:17] = "ej"
    write(tmp_path, "own", person.samples, person.beats_s, symbols)
    card = score_jobs("own", [Job(str(tmp_path / "own"))], Options(), skip_s=5)
    figures = {figure.name: figure.value for figure in card.figures("S")}
    assert math.isnan(figures["S Se, own"])
    assert figures["S Se, own, e and j as S (bxb)"] == 0
    assert card.records[0].bxb_score.counts("S").fn == 2
