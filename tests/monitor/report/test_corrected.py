import csv
import io
import re
import shutil

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader

from models.errors import InputError
from monitor.offline.ecg_copy import SAMPLE_TYPE, EcgCopy
from monitor.report import EXPORTS
from monitor.report.drawing.ecg import draw_twelve_leads
from monitor.report.edf import write_edf
from monitor.report.files import write_exports
from monitor.report.moments import cleanest_start_s, find_moments
from monitor.report.screening import screen
from monitor.report.session import Episode, Session, load_session
from monitor.report.stages import phase_spans, st_change_mv
from monitor.report.summary import count_ectopy, summarise
from monitor.results import corrections as fix
from monitor.results.ecg import Ecg, Excerpt, Part
from stream.events import Alarm, Beat, ExerciseStatus, Phase, StLevel, Vitals, encode_event
from stream.frames.frame import Frame
from stream.leads import TWELVE_LEADS
from tests.support.scripted_test import ORIGIN_S, VT_S, record_test

MARKUP = '#panic("x") <b>$ Żółć'


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return record_test(tmp_path_factory.mktemp("data"), lead_count=8, name=MARKUP)


@pytest.fixture
def folder(recorded, tmp_path):
    return shutil.copytree(recorded[0], tmp_path / "test")


def correct(folder, *actions):
    for action in actions:
        fix.add_correction(folder / "corrections.jsonl", action)
    return load_session(folder)


def test_exports_follow_corrections_and_undo_brings_the_monitors_back(folder):
    before = {name: EXPORTS[name].render(folder) for name in ("beats", "rr", "kubios")}
    own = {path: path.read_bytes() for path in folder.iterdir()}
    beats = load_session(folder).beats
    session = correct(
        folder,
        fix.Relabel(label="S", beats_s=[beats[3].t + 0.02]),
        fix.Relabel(label="X", beats_s=[beats[10].t]),
        fix.Unreadable(start_s=ORIGIN_S + 20, stop_s=ORIGIN_S + 30),
    )
    rows = list(csv.DictReader(io.StringIO(EXPORTS["beats"].render(folder))))
    assert (rows[3]["label"], rows[3]["monitor_label"], rows[3]["corrected"][:2]) == ("S", "N", "20")
    assert float(rows[10]["rr_ms"]) == pytest.approx(1000 * (beats[11].t - beats[9].t), abs=2)
    after = next(row for row in rows if float(row["time_s"]) > 20)
    assert (float(after["time_s"]) > 30, after["rr_ms"]) == (True, "")
    assert summarise(session, []).unjudged_seconds == {"marked unreadable": 10}
    [written] = write_exports(folder / "events.jsonl", folder.parent, ["kubios"], spare=())
    assert written.name == "test.corrected.kubios.txt"

    correct(folder, *[fix.Undo()] * 3)
    assert {name: EXPORTS[name].render(folder) for name in before} == before
    assert {path: path.read_bytes() for path in own} == own


def test_an_unreadable_stretch_has_no_alpha1(tmp_path):
    status = ExerciseStatus(phase="rest", phase_s=0, dfa_alpha1=1.1, dfa_alpha1_detrended=0.9)
    seconds = [Vitals(sensor="a", t=t, hr=60, rhythm="sinus", exercise=status) for t in range(1, 6)]
    (tmp_path / "events.jsonl").write_bytes(b"".join(encode_event(each) + b"\n" for each in seconds))
    session = correct(tmp_path, fix.Unreadable(start_s=1.5, stop_s=4.5))
    assert session.alpha1_of(session.vitals) == [(1, 0.9), (5, 0.9)]


def test_a_false_alarm_takes_its_advice_and_its_rhythm_with_it(folder):
    session = correct(folder, fix.JudgeAlarm(kind="vt", onset_s=ORIGIN_S + VT_S[0]))
    summary = summarise(session, [])
    assert (session.episodes, summary.stop_advice, summary.rhythm_seconds["vt"]) == ([], {}, 0)
    assert correct(folder, fix.JudgeAlarm(kind="vt", onset_s=ORIGIN_S + VT_S[0], is_false=False)).episodes


def test_a_signature_holds_only_for_what_was_signed(folder):
    beats = load_session(folder).beats
    digest = fix.digest_beats(np.array([each.t for each in beats]), np.array([each.label for each in beats]))
    assert correct(folder, fix.Sign(name="Dr Lind", beats_digest=digest)).review.signature[0] == "Dr Lind"
    assert correct(folder, fix.Conclude(text="Later")).review.signature is None
    with (folder / "events.jsonl").open("ab") as events:
        events.write(encode_event(Beat(sensor="a", t=ORIGIN_S + 200, label="V")) + b"\n")
    session = correct(folder, fix.Undo())
    assert (session.review.signature, "has changed since" in session.remarks[0]) == (None, True)


def test_a_cut_line_is_dropped_an_edited_file_is_read_and_damage_is_named(tmp_path):
    path = tmp_path / "corrections.jsonl"
    fix.add_correction(path, fix.Conclude(text="one"))
    line = path.read_bytes()
    for content in (line + line[:30], line.rstrip(), b"\xef\xbb\xbf" + line.replace(b"\n", b"\r\n\r\n")):
        path.write_bytes(content)
        fix.add_correction(path, fix.Conclude(text="two"))
        assert [entry.did.text for entry in fix.read_corrections(path).entries] == ["one", "two"]
    for content, complaint in ((b"{\n" + line, "line 1 of"), (line.replace(b'"v":1', b'"v":2'), "newer")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=complaint):
            fix.read_corrections(path)


def test_the_pdf_has_the_conclusion_and_three_pages_of_twelve_leads(folder, tmp_path):
    correct(
        folder,
        fix.Relabel(label="X", beats_s=[load_session(folder).beats[10].t]),
        fix.ChooseStrip(start_s=ORIGIN_S + 50, caption="Look here"),
        fix.Conclude(text=f"First line\n{MARKUP}"),
    )
    [path] = write_exports(folder / "events.jsonl", tmp_path / "x.pdf", ["pdf"], spare=())
    pages = PdfReader(path).pages
    texts = [" ".join(page.extract_text().split()) for page in pages]
    assert path == tmp_path / "x.pdf"
    assert all(words in texts[0] for words in (f"First line {MARKUP}", "Not signed", "1 as artefact"))
    assert "Look here, 0:50" in "".join(texts)
    wide = [
        text for text, page in zip(texts, pages, strict=True) if page.mediabox.width > page.mediabox.height
    ]
    assert [re.match(r"Twelve leads: (\w+)", text)[1] for text in wide] == ["Rest", "Peak", "Recovery"]
    assert all(lead in text for text in wide for lead in ("aVR", "V6"))
    assert texts[-3:] == wide


def test_the_cleanest_strip_is_taken_and_the_lengths_add_up(folder):
    session = load_session(folder)
    spans = phase_spans(session)
    summary = summarise(session, spans)
    assert cleanest_start_s(session, find_moments(session, spans, summary)[0], 7) + 7 < ORIGIN_S + 29
    assert [span.whole_length_s(ORIGIN_S) for span in spans] == [40, 41, 59, 60]
    assert (summary.exercise_s, summary.rhythm_seconds.total()) == (100, 200)


def test_without_phases_no_strip_is_from_before_the_strap_was_on_or_after_it_came_off():
    vitals = [
        Vitals(sensor="a", t=t, rhythm="sinus", judged=100 <= t <= 400, hr=70 if 100 <= t <= 400 else None)
        for t in range(1, 500)
    ]
    session = Session(stop_s=500, vitals=vitals)
    moments = find_moments(session, [], summarise(session, []))
    assert [(each.start_s, each.stop_s) for each in moments] == [(100, 160), (340, 400)]


def test_a_tall_beat_stays_on_the_page_of_twelve_leads():
    values = np.zeros((12, 2500))
    values[9, 2000:2003] = 2, 4, 3
    excerpt = Excerpt(start_s=0, fs=250, leads=TWELVE_LEADS, calibrated=True, values=values)
    v4 = re.findall(r'class="ecg" d="(M19[^"]+)"', draw_twelve_leads(excerpt, []))[0]
    heights_mm = [float(y) for y in re.findall(r" ([\d.]+)", v4)]
    assert max(heights_mm) - min(heights_mm) == 40


def test_the_report_is_final_at_end_though_the_recording_has_yet_to_close(tmp_path):
    folder, _ = record_test(tmp_path, is_closed=False)
    assert "still running" in load_session(folder).remarks[0]
    with (folder / "events.jsonl").open("ab") as events:
        events.write(encode_event(Phase(sensor="a", t=ORIGIN_S + 199.2, phase="ended")) + b"\n")
    session = load_session(folder)
    assert (session.remarks, session.duration_s) == ([], pytest.approx(199.2))


@pytest.mark.parametrize(("has_alarm", "highest_bpm", "runs"), [(False, 74, 0), (True, 247, 1)])
def test_a_settling_electrode_is_no_finding_but_what_raised_an_alarm_is(has_alarm, highest_bpm, runs):
    rates = {9: 247, 10: 239, 11: 126, 12: 74}
    vt = Alarm(sensor="a", t=7, id="1", kind="vt", priority="high", state="raised", onset=5)
    session = Session(
        stop_s=40,
        vitals=[
            Vitals(sensor="a", t=t, hr=rates.get(t, 72) if t > 8 else None, rhythm="sinus", judged=t > 7)
            for t in range(1, 41)
        ],
        beats=[Beat(sensor="a", t=t, label="V", rr=0.3) for t in (5, 5.3, 5.6, 5.9)],
        episodes=[Episode(vt, cleared_s=12)] * has_alarm,
    )
    screened, doubtful = screen(session)
    assert (summarise(screened, []).highest_bpm, count_ectopy(screened.beats).runs) == (highest_bpm, runs)
    assert doubtful == 4 * (not has_alarm)


@settings(max_examples=30, derandomize=True)
@given(st.lists(st.integers(-30, 30), min_size=6, max_size=12))
def test_the_lowest_st_is_never_above_the_highest(readings):
    def vitals(second):
        level = StLevel(lead="II", level_mv=readings[second // 5] / 100, slope_mv_per_s=0)
        status = ExerciseStatus(phase="rest", phase_s=0, st=(level,))
        return Vitals(sensor="a", t=second, hr=60, rhythm="sinus", exercise=status)

    summary = summarise(Session(vitals=[vitals(second) for second in range(5 * len(readings))]), [])
    assert st_change_mv(summary.st_lowest[1]) <= st_change_mv(summary.st_highest[1])


def test_edf_holds_the_signal_and_the_marks(recorded, tmp_path):
    folder, ecg = recorded
    [path] = write_exports(folder / "events.jsonl", tmp_path / "x.edf", ["edf"], spare=())
    edf = edfio.read_edf(path)
    assert edf.labels == tuple(f"ECG {lead}" for lead in ecg.leads)
    assert np.array([signal.data for signal in edf.signals]) == pytest.approx(ecg.samples, abs=0.0005)
    marks = {(each.text, each.onset, each.duration) for each in edf.annotations}
    assert {("Ventricular tachycardia", 100, 9), ("Stage 2", 80.8, None)} <= marks
    assert sum(each.text == "V beat" for each in edf.annotations) == (ecg.labels == "V").sum()


def test_the_copy_of_an_analysed_ecg_keeps_its_gaps_and_an_odd_rate(tmp_path):
    fs, ramp = 130.2, np.arange(260, dtype=np.float32)[None]
    frames = [Frame(fs=fs, samples=ramp, index=index, unit="adu") for index in (0, 300, 13_020)]
    with (tmp_path / "copy").open("wb") as file:
        copy = EcgCopy(file)
        assert len(list(copy.passing(frames))) == 3
    assert copy.runs == [(0, 560), (13_020, 260)]
    form = {
        "path": tmp_path / "copy",
        "sample_type": SAMPLE_TYPE,
        "fs": fs,
        "leads": ("I",),
        "calibrated": False,
    }
    ecg = Ecg([Part(count=560, start_s=0, **form), Part(first=560, count=260, start_s=100, **form)])
    with (tmp_path / "x.edf").open("wb") as file:
        write_edf(Session(ecg=ecg), file)
    edf = edfio.read_edf(tmp_path / "x.edf")
    assert edf.signals[0].sampling_frequency == pytest.approx(fs)
    for frame in frames:
        assert edf.signals[0].data[frame.index :][:260] == pytest.approx(ramp[0], abs=0.01)
    assert (edf.annotations[0].text, edf.annotations[0].onset) == ("No signal", 1.997)
