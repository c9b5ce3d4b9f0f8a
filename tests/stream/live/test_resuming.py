"""A test goes on through a restart, a failure of its analysis and a Redis that comes back empty."""

import json
import time
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import redis
import wfdb

from monitor.dashboard.reader.history import PersonHistory
from monitor.recordings import RecordingConfig, list_recordings, start_recording
from monitor.report import EXPORTS
from simulators.synthetic import Episode, Script, SyntheticPerson
from stream.commands import AddNote, Configure, Rest, Start
from stream.live.driving import driver, inheritance, technical
from stream.rhythm import RhythmWatch
from stream.settings import Person, Settings
from stream.store import Store
from tests.support.pipeline import ask_store
from tests.support.services import wait_until

ADA = Settings(person=Person(name="Ada", age_years=50), protocol="bruce")


@cache
def seconds():
    """A frame a second. The load begins at 25 s, and brings a depression that alarms by 80 s."""
    script = Script(bpm=[(0, 70), (25, 70), (50, 105)], episodes=[Episode("st_shift", 30, mv=-0.33)])
    return list(SyntheticPerson(script, lead_count=1).frames(duration_s=200, chunk_s=1))


@pytest.fixture
def lab(start_pipeline, redis_server, tmp_path):
    class Lab:
        data_dir = tmp_path / "data"

        def start(self):
            recorder = start_recording(self.data_dir, RecordingConfig(min_free_mb=0))
            self.pipeline = start_pipeline(open_recorder=recorder, snapshot_dir=self.data_dir / "snapshots")
            return self.pipeline

        def tell(self, command):
            assert ask_store(redis_server.url, lambda store: store.send_command("a", command))

        def play(self, start_s, stop_s):
            self.pipeline.send("a", seconds()[start_s:stop_s])
            return wait_until(lambda: self.pipeline.events(type="vitals", t=stop_s - 2))[-1]["exercise"]

        def begin_test(self):
            self.tell(Configure(settings=ADA))
            self.play(0, 25)
            self.tell(Start())
            self.tell(AddNote(text="<b>tired</b>"))
            wait_until(lambda: self.pipeline.events(type="note"))
            self.play(25, 90)
            return self.pipeline.wait_for_alarm("a", "st_depression")

        def page(self):
            history = PersonHistory("a", "")
            ask_store(redis_server.url, history.refresh)
            return len(history.course.rows), {mark["title"]: mark for mark in json.loads(history.marks)}

        def assert_test_goes_on(self, alarm, from_s):
            status = self.play(from_s, 160)
            assert (status["stage"][:7], round(status["phase_s"])) == ("Bruce 1", 133)
            assert status["st"][0]["change_mv"] == pytest.approx(-0.33, abs=0.06)
            snapshot = self.pipeline.snapshot()
            assert [each.alarm.id for each in snapshot.alarms if each.alarm.kind == alarm["kind"]] == [
                alarm["id"]
            ]
            assert snapshot.sensors[0].status.settings == ADA
            assert ask_store(redis_server.url, Store.stored_settings) == {"a": ADA}
            wait_until(lambda: self.page()[0] > 140, what="the trends")
            assert self.page()[1]["Note"]["detail"] == "<b>tired</b>"
            assert len(list_recordings(self.data_dir, sensor="a")) == 1

        def empty_redis(self):
            with redis.Redis.from_url(redis_server.url, protocol=2) as client:
                client.flushall()

    return Lab()


@pytest.mark.parametrize("redis_is_emptied", [False, True])
def test_after_a_restart_the_test_goes_on_as_one_recording_with_a_marked_gap(lab, redis_is_emptied):
    with lab.start():
        alarm = lab.begin_test()
    if redis_is_emptied:
        lab.empty_redis()
    with lab.start() as pipeline:
        lab.assert_test_goes_on(alarm, from_s=100)
        assert "about 10 s were not watched" in lab.page()[1]["Monitoring was interrupted"]["detail"]
        assert len(pipeline.alarms(kind="st_depression")) == (0 if redis_is_emptied else 1)
    [folder] = (lab.data_dir / "recordings").iterdir()
    ecg = wfdb.rdrecord(str(folder / "ecg")).p_signal[:, 0]
    assert (len(ecg), np.flatnonzero(np.isnan(ecg))[[0, -1]].tolist()) == (
        160 * 250,
        [90 * 250, 100 * 250 - 1],
    )
    beats_s = [event["t"] for event in map(json.loads, (folder / "events.jsonl").open()) if "label" in event]
    assert wfdb.rdann(str(folder / "ecg"), "ergo").sample / 250 == pytest.approx(beats_s, abs=0.003)
    assert "Monitoring was interrupted" in EXPORTS["report"].render(folder)


def test_when_redis_comes_back_empty_the_trends_and_notes_are_put_back(lab):
    with lab.start() as pipeline:
        alarm = lab.begin_test()
        lab.empty_redis()
        wait_until(lambda: pipeline.snapshot().sensors)
        lab.assert_test_goes_on(alarm, from_s=90)
        assert lab.page()[0] in (158, 159, 160)
        assert not pipeline.alarms(kind="st_depression"), "no webhook hears of it twice"


def test_when_one_analysis_throws_its_test_goes_on_and_the_others_notice_nothing(lab, monkeypatch):
    monkeypatch.setattr(technical, "_RECOVERED_AFTER_S", 0)
    monkeypatch.setattr(driver, "_RETRY_AFTER_S", 0)
    on_tick, failures = RhythmWatch.on_tick, []

    def tick_or_fail(watch, tick, exercise):
        if tick.now_s > 92 and not failures:
            failures.append(tick)
            raise ZeroDivisionError
        return on_tick(watch, tick, exercise)

    monkeypatch.setattr(RhythmWatch, "on_tick", tick_or_fail)
    with lab.start() as pipeline:
        alarm = lab.begin_test()
        pipeline.send("a", seconds()[90:95])
        pipeline.send("b", seconds()[:20])
        assert "ZeroDivisionError" in pipeline.wait_for_alarm("a", "analysis_failed")["reason"]
        lab.assert_test_goes_on(alarm, from_s=95)
        pipeline.wait_for_alarm("a", "analysis_failed", "cleared")
        assert len(pipeline.events(sensor="b", type="vitals")) >= 19
        assert {each["kind"] for each in pipeline.alarms(sensor="b")} <= {"signal_lost"}


@pytest.mark.parametrize("fault", ["is damaged", "is damaged and Redis empty", "is too old", "no snapshot"])
def test_a_snapshot_that_cannot_be_used_is_said_and_no_beat_passes_for_rest(lab, monkeypatch, fault):
    with lab.start():
        lab.begin_test()
    [path] = (lab.data_dir / "snapshots").iterdir()
    if fault == "is too old":
        monkeypatch.setattr(inheritance, "OLDEST_CHECKPOINT_S", -1)
    elif fault == "no snapshot":
        path.unlink()
    else:
        path.write_bytes(path.read_bytes()[:200])
    if "empty" in fault:
        lab.empty_redis()
    with lab.start() as pipeline:
        status = lab.play(100, 150)
        assert fault.partition(" and")[0] in pipeline.wait_for_alarm("a", "test_lost")["reason"]
        assert (status["phase"], status["st"][0]["change_mv"]) == ("rest", None)
        assert "st_depression" in [each.alarm.kind for each in pipeline.snapshot().alarms]
        lab.tell(Rest())
        pipeline.wait_for_alarm("a", "test_lost", "cleared")


def test_a_sensor_that_restarts_its_index_keeps_the_time_that_it_was_away(lab):
    with lab.start() as pipeline:
        lab.tell(Start())
        sent_s = time.monotonic()
        lab.play(0, 10)
        pipeline.wait_for_alarm("a", "signal_lost")
        pipeline.send("a", [replace(frame, index=frame.index - 2500) for frame in seconds()[10:20]])
        last = wait_until(lambda: pipeline.events(type="vitals")[17:])[-1]
        pipeline.wait_for_alarm("a", "signal_lost", "cleared")
        gaps_s = np.diff([each["t"] for each in pipeline.events(type="vitals")])
        assert 2 <= gaps_s.max() <= time.monotonic() - sent_s + 2
        assert last["exercise"]["phase_s"] == pytest.approx(last["t"], abs=0.1)


def test_a_removed_sensor_leaves_no_snapshot(lab, redis_server):
    with lab.start() as pipeline:
        lab.play(0, 5)
        pipeline.wait_for_alarm("a", "signal_lost")
        assert wait_until(lambda: list(lab.data_dir.glob("snapshots/*.snapshot")))
        ask_store(redis_server.url, lambda store: store.remove_sensor("a"))
        wait_until(lambda: not pipeline.snapshot().sensors)
    assert not list(lab.data_dir.glob("snapshots/*"))


def test_a_snapshot_that_cannot_be_written_is_an_alarm(lab):
    lab.data_dir.mkdir()
    (lab.data_dir / "snapshots").write_text("in the way")
    with lab.start() as pipeline:
        lab.play(0, 5)
        assert "a restart would lose the test" in pipeline.wait_for_alarm("a", "recording_failed")["reason"]
        wait_until(lambda: list_recordings(lab.data_dir))
