"""Real processes are killed, and the alarms that were raised are compared with those delivered."""

import signal
import time
from collections import Counter

import pytest

from monitor.recordings import list_recordings
from stream.commands import Configure
from stream.settings import Person, Settings
from stream.store import Store
from tests.support.monitor import AlarmSink, Monitor, is_gone, kill_together, read_stream, send_frames
from tests.support.pipeline import ask_store, ecg
from tests.support.services import mosquitto, redis_server, wait_until  # noqa: F401

pytestmark = pytest.mark.timeout(600)


def told(alarms):
    return [(alarm["id"], alarm["state"]) for alarm in alarms]


def wait_for_delivery(redis_url, sink):
    wait_until(lambda: set(told(read_stream(redis_url))) == set(told(sink.alarms)), 150, "every alarm")
    assert max(Counter(told(read_stream(redis_url))).values()) == 1


def test_alarms_outlast_30_s_without_redis_and_kills_of_the_parts(tmp_path, mosquitto, redis_server):  # noqa: F811
    url, frames = redis_server.url, ecg(60, asystole_s=15)
    with (
        AlarmSink() as sink,
        Monitor(tmp_path, broker=mosquitto.url, redis=url, args=["--webhook", sink.url]) as monitor,
    ):
        redis_server.stop()
        send_frames(mosquitto.port, "a", frames[:60])
        assert monitor.health() == 503
        wait_until(lambda: [each.high_alarms for each in list_recordings(monitor.data_dir)] == [1])
        # The length of the outage, which outlasts every time-out of the store's clients.
        time.sleep(30)
        redis_server.start()
        wait_until(lambda: read_stream(url, kind="signal_lost"))
        assert [alarm["state"] for alarm in read_stream(url, kind="asystole")] == ["raised", "cleared"]
        wait_for_delivery(url, sink)

        sink.status, attempts = 500, sink.attempts
        send_frames(mosquitto.port, "b", frames[:44])
        asystole = wait_until(lambda: read_stream(url, sensor="b", kind="asystole"))[0]
        wait_until(lambda: sink.attempts > attempts)
        monitor.crash("sender", "pipeline")
        sink.status = 200
        wait_until(lambda: read_stream(url, sensor="b", kind="signal_lost"))
        shown = {
            (each.alarm.sensor, each.alarm.kind): each.state for each in ask_store(url, Store.snapshot).alarms
        }
        assert (shown["a", "asystole"], shown["b", "asystole"]) == ("latched", "active")
        assert len(read_stream(url, sensor="a", kind="signal_lost")) == 1

        send_frames(mosquitto.port, "b", frames[50:])
        wait_until(lambda: read_stream(url, id=asystole["id"], state="cleared"))
        wait_until(lambda: read_stream(url, sensor="b", kind="signal_lost", state="cleared"))
        wait_for_delivery(url, sink)


def test_the_embedded_monitor_comes_back_from_a_kill_with_all_that_it_had(tmp_path_factory):
    folder = tmp_path_factory.mktemp("k")
    url, settings = f"unix://{folder}/data/store/valkey.sock", Settings(person=Person(name="Ada"))
    with AlarmSink() as sink, Monitor(folder, args=["--webhook", sink.url]) as monitor:
        sink.status = 503
        send_frames(monitor.broker_port, "a", ecg(30, asystole_s=15))
        wait_until(lambda: read_stream(url, kind="asystole", state="cleared"))
        assert ask_store(url, lambda store: store.send_command("a", Configure(settings=settings)))
        [store] = [each for each in monitor.processes() if each.name().endswith("-server")]
        assert (folder / "data/store").stat().st_mode & 0o077 == 0
        assert not store.net_connections("inet")

        # With its watcher killed too, the store is left running as an orphan.
        kill_together([each for each in monitor.processes() if each != store])
        monitor.process.wait()
        assert not is_gone(store)

        sink.status = 200
        monitor.start()
        assert is_gone(store)
        snapshot = ask_store(url, Store.snapshot)
        assert ("asystole", "latched") in [(each.alarm.kind, each.state) for each in snapshot.alarms]
        assert snapshot.sensors[0].status.settings == settings
        wait_until(lambda: read_stream(url, kind="signal_lost"))
        wait_for_delivery(url, sink)

        family = monitor.processes()
        monitor.process.send_signal(signal.SIGKILL)
        wait_until(lambda: all(map(is_gone, family)), what="the parts to follow their supervisor")
