import json
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from typer.testing import CliRunner

from models.datasets import Record
from models.errors import InputError
from monitor.cli.commands.evaluate import app
from monitor.evaluation.catalogue import describe_suite, suite_names
from monitor.evaluation.rate_error import window_rates_bpm
from monitor.evaluation.runs import Job, analyse, map_items, training_warnings
from monitor.evaluation.suite import Options
from monitor.evaluation.suites.calibration import reliability
from monitor.evaluation.suites.st import measure_shifts
from monitor.evaluation.suites.strap import AsStrap
from simulators.synthetic import Episode, Script, SyntheticPerson
from tests.support.needs import need_record


@pytest.fixture
def record(tmp_path, monkeypatch):
    """A minute in µV, annotated with one beat that is not there."""
    monkeypatch.setenv("ERGOBEAT_DATA", str(tmp_path / "data"))
    made = SyntheticPerson(Script(episodes=[Episode("pvcs", 15, every=6)])).record(60)
    signal = 1000 * made.samples.T.astype(float)
    wfdb.wrsamp("own", 250, ["uV", "uV"], list(made.leads), signal, fmt=["16", "16"], write_dir=str(tmp_path))
    beats_s = np.insert(made.beats_s, 10, made.beats_s[9:11].mean())
    symbols = np.insert(made.labels, 10, "N").tolist()
    wfdb.wrann("own", "atr", np.rint(beats_s * 250).astype(int), symbols, write_dir=str(tmp_path))
    return tmp_path / "own"


def evaluate(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def test_a_users_record_is_scored_printed_saved_and_plotted(record, tmp_path):
    result = evaluate(
        f"{record}.hea", "--skip", 5, "--json", tmp_path / "out.json", "--plot-dir", tmp_path / "plots"
    )
    saved = json.loads((tmp_path / "out.json").read_text())["suites"]["records"]
    total = saved["tables"][0]["rows"][-1]
    assert (total["FN"], total["FP"], total["V Se"], total["S Se"]) == (1, 0, 100, None)
    assert saved["records"] == [f"{tmp_path.name}/own"]
    assert f"{total['Se']:.2f}" in result.stdout
    assert "true class against our label" in result.stdout
    assert [plot.name for plot in (tmp_path / "plots").iterdir() if plot.name.endswith("own-0s.png")]


def test_a_record_that_ends_within_the_learning_period_says_so(record):
    assert "--skip 0" in evaluate(record.parent).stdout


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("nonsense", "--list"),
        ("mitdb", "data fetch mitdb"),
        ("treadmill", "data convert treadmill"),
        ("mitdb --leads 0", "name records"),
        ("RECORD --annotator qrs", "--annotator"),
        ("RECORD --leads 7", "7"),
        ("RECORD --json RECORD.hea/out.json", "another path"),
    ],
)
def test_bad_input_gets_one_line(record, words, remedy):
    with pytest.raises(InputError, match=remedy):
        evaluate(*(word.replace("RECORD", str(record)) for word in words.split()))


def test_a_suite_without_data_is_skipped_but_fails_a_check(record):
    result = evaluate("stdb", record)
    assert (result.exit_code, "Not run" in result.stdout) == (0, True)
    assert evaluate("stdb", record, "--check").exit_code == 1


def test_a_record_is_analysed_once_a_run(record):
    options = Options()
    first, twin = analyse([Job(str(record))] * 2, options)
    again, one_lead = analyse([Job(str(record)), Job(str(record), (0,))], replace(options, jobs=2))
    assert first is twin is again
    assert len(one_lead.vitals[-1].quality) == 1


def test_workers_keep_the_order_and_report_progress():
    progress = []
    options = Options(jobs=2, on_progress=lambda done, total: progress.append(done))
    assert map_items(abs, [-3, 2, -1], options) == [3, 2, 1]
    assert progress == [0, 1, 2, 3]


def test_training_records_are_named_wherever_they_lie():
    (warning,) = training_warnings(["/copy/mitdb/119", "mitdb/100"], ["mitdb/119"])
    assert "1 of these 2 records (mitdb/119)" in warning
    assert not training_warnings(["mitdb/100"], ["mitdb/119"])


def test_every_suite_says_what_it_is():
    listed = dict(line.split(maxsplit=1) for line in evaluate("--list").stdout.splitlines())
    assert {"mitdb", "first-lead", "st"} <= listed.keys()
    assert listed == {name: describe_suite(name) for name in suite_names()}


def test_window_rates_count_a_blind_window_as_zero():
    beats_s = np.arange(0.1, 8, 0.5)
    assert window_rates_bpm(beats_s, np.array([0, 8]), np.array([8, 16])) == pytest.approx([120, 0])


def test_calibration_error_is_the_weighted_gap():
    confidences = np.array([1.0] * 6 + [0.75] * 4)
    error, rows = reliability(confidences, np.array([True] * 7 + [False] * 3))
    assert error == pytest.approx(20)
    assert [row["beats"] for row in rows] == [4, 6]


@pytest.mark.parametrize(("hz", "gain"), [(0.1, 0), (0.7, 0.71), (10, 1), (40, 0.71)])
def test_the_strap_passes_its_band(hz, gain):
    tone = np.sin(2 * np.pi * hz * np.arange(360 * 40) / 360)[None]
    strap = AsStrap(-1)(Record(tone, 360, ("MLII",), calibrated=True))
    assert strap.samples.shape == (1, 130 * 40)
    assert np.sqrt(2) * strap.samples[0, 1300:-1300].std() == pytest.approx(gain, abs=0.03)


@pytest.mark.parametrize("bpm", [60, 180])
def test_st_meets_its_target_through_the_real_analysis(bpm):
    row = measure_shifts("default", "cpu", bpm)
    assert row["given %"] == 100
    assert row["worst error"] <= 0.025


def test_the_treadmill_suite_meets_its_target_on_a_real_run():
    need_record("treadmill/01_type01")
    result = evaluate("treadmill", "--max-records", 1, "--check")
    assert (result.exit_code, "quick look" in result.stdout) == (0, True)
