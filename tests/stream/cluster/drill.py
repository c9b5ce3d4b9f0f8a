"""Three Ray nodes: one joins, one dies in mid-VT, one hangs, and then an archive loses a worker.

It only acts and observes. `test_cluster.py` runs it in a network namespace, and judges.
"""

import json
import math
import os
import subprocess
import threading
import time
from itertools import count

import httpx
import numpy as np
import psutil
from paho.mqtt.client import CallbackAPIVersion, Client

from models.registry import load_model
from monitor.recordings import list_recordings
from simulators.synthetic import Episode, Script, SyntheticPerson
from stream.analysis import analyze_frames
from stream.cluster.seats import Seat, choose_seat
from stream.commands import Start
from stream.events import encode_event
from stream.frames import cut_frames
from stream.frames.codec import encode_frame
from stream.frames.frame import TOPIC_PREFIX, Frame
from stream.live.saving.checkpoints import CheckpointFolder
from stream.store import keys
from tests.support.monitor import ERGOBEAT, Monitor, is_gone, read_stream
from tests.support.pipeline import ask_store
from tests.support.ray_nodes import RayNodes, node_id
from tests.support.services import Mosquitto, RedisServer, wait_until

FS = 250
DEATH_S = 160
# Each one's node before and after `c` has joined, and their episodes.
ROLES = {
    "bystander": ("aa", []),
    "mover": ("ac", [Episode("pvcs", 5)]),
    "in-vt": ("bb", [Episode("vt", DEATH_S - 10, DEATH_S + 20, bpm=190)]),
    "vt-meanwhile": ("bb", [Episode("vt", DEATH_S + 3, DEATH_S + 10, bpm=190)]),
}


def _name_on(role, nodes):
    def node_of(name, letters):
        return choose_seat(name, [Seat(node_id(each), 0, "", 0) for each in letters]).node_id[0]

    names = (f"{role}-{number}" for number in count())
    return next(name for name in names if node_of(name, "ab") + node_of(name, "abc") == nodes)


class _Sender(threading.Thread):
    """The ECG moves on when `run_to` says so. Meanwhile a few samples keep the signal from being lost.

    So each event meets the same second of ECG, however long the machine takes over anything.
    """

    def __init__(self, port, samples):
        super().__init__(daemon=True)
        self.frame_count, self.stopped = 0, threading.Event()
        self._samples, self._sent, self._turn = samples, 0, threading.Lock()
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.connect("127.0.0.1", port, keepalive=600)
        self._client.loop_start()

    @property
    def sent_s(self):
        return self._sent / FS

    def run_to(self, stop_s):
        while self.sent_s < stop_s:
            self._send(min(FS, math.ceil(stop_s * FS) - self._sent))

    def run(self):
        while not self.stopped.wait(0.3):
            self._send(1)

    def _send(self, length):
        with self._turn:
            first, self._sent = self._sent, self._sent + max(length, 1)
            for name, samples in self._samples.items():
                self.frame_count += 1
                frame = Frame(fs=FS, index=first, unit="mV", samples=samples[:, first : self._sent])
                self._client.publish(TOPIC_PREFIX + name, encode_frame(frame, binary=True))


def _wait(probe, what):
    return wait_until(probe, 300, what, 0.25)


def _monitor(folder, nodes, broker, redis):
    names = {role: _name_on(role, places) for role, (places, _) in ROLES.items()}
    samples = {
        names[role]: SyntheticPerson(Script(bpm=100, episodes=episodes), fs=FS, lead_count=1)
        .record(260)
        .samples
        for role, (_, episodes) in ROLES.items()
    }
    seen = {"names": names}

    def metrics():
        lines = httpx.get(
            f"{monitor.url}/metrics", trust_env=False, verify=False, timeout=30
        ).text.splitlines()
        return {name: float(value) for name, value in (line.split() for line in lines if line[0] != "#")}

    def sensors_by_node():
        return {name.split("/")[1][0]: value for name, value in metrics().items() if "engine_sensors" in name}

    def judged_s(role):
        views = ask_store(redis.url, lambda store: store.snapshot()).sensors
        return next((each.vitals.t for each in views if each.status.sensor == names[role] and each.vitals), 0)

    def judge_up_to(stop_s, roles=ROLES):
        """A second's vitals wait for the label of its last beat, and so for the ECG after it."""
        sender.run_to(stop_s)
        _wait(lambda: min(map(judged_s, roles)) >= stop_s - 3, f"second {stop_s}")

    def shares_once_on(letters):
        """Each engine reports in its own time, so a sensor that moves can be counted twice or not at all."""

        def settled():
            shares = {node: count for node, count in sensors_by_node().items() if count}
            return set(shares) == set(letters) and sum(shares.values()) == len(ROLES) and shares

        return _wait(settled, f"sensors on {letters}")

    def count_frames():
        return metrics()['ergobeat_frames_total{shard="1/1"}']

    def wait_until_recorded(stop_s):
        """A second's writing can be minutes of ECG here."""

        def whole_count():
            return sum(each.duration_s >= stop_s - 0.1 for each in list_recordings(monitor.data_dir))

        _wait(lambda: whole_count() == len(ROLES), f"recordings of {stop_s} s")

    def is_vt_on_disk():
        [(_, saved)] = CheckpointFolder(monitor.data_dir / "snapshots").read_some([names["in-vt"]])
        return any(alarm.kind == "vt" for alarm in saved.checkpoint.alarms)

    def events_once_all_are_watched():
        events = read_stream(redis.url, keys.EVENTS)
        states = {each["id"]: each["state"] for each in events if each.get("kind") == "analysis_failed"}
        return "raised" not in states.values() and events

    arguments = ["--cluster", nodes.address, "--device", "cpu"]
    with Monitor(
        folder, broker=broker.url, redis=redis.url, args=arguments, env=nodes.environment
    ) as monitor:
        _wait(lambda: len(sensors_by_node()) == 2, "two engines")
        sender = _Sender(broker.port, samples)
        sender.start()
        judge_up_to(25)
        assert ask_store(redis.url, lambda store: store.send_command(names["in-vt"], Start()))
        seen["before_joining"] = shares_once_on("ab")

        nodes.start("c")
        seen["after_joining"] = shares_once_on("abc")
        # In steps, since a broker drops what a slow reader leaves.
        for stop_s in range(40, DEATH_S + 1, 30):
            judge_up_to(stop_s)
        # This also waits until the router has been told how far each engine has got.
        sent_count = sender.frame_count
        _wait(lambda: count_frames() >= sent_count, "the count of frames")
        seen["frames_taken_of_sent"] = count_frames(), sender.frame_count

        wait_until_recorded(DEATH_S)
        _wait(is_vt_on_disk, "VT in the snapshot")
        nodes.kill("b")
        killed_s, seen["killed_at_s"] = time.monotonic(), sender.sent_s
        judge_up_to(DEATH_S + 15, ["in-vt", "vt-meanwhile"])
        seen["watched_again_after_s"] = round(time.monotonic() - killed_s, 1)
        judge_up_to(DEATH_S + 45)

        wait_until_recorded(DEATH_S + 45)
        engine = nodes.worker("c", "EngineActor")
        engine.suspend()
        judge_up_to(DEATH_S + 60)
        engine.resume()
        _wait(lambda: is_gone(engine), "the end of the engine that hung")
        judge_up_to(DEATH_S + 70)
        _wait(lambda: metrics()['ergobeat_engine_losses_total{shard="1/1"}'] >= 2, "the count of losses")
        seen["events"] = _wait(events_once_all_are_watched, "the end of the technical alarms")
        wait_until_recorded(DEATH_S + 70)
    sender.stopped.set()
    seen["log"] = monitor.log
    seen["recordings"] = [(each.sensor, each.duration_s) for each in list_recordings(monitor.data_dir)]
    seen["offline"] = {
        role: [
            json.loads(encode_event(event))
            for event in analyze_frames(
                cut_frames(samples[names[role]], fs=FS, unit="mV"),
                sensor=names[role],
                model=load_model(device="cpu"),
            )
        ]
        for role in ("bystander", "mover")
    }
    return seen


def _archive(folder, nodes):
    files = [folder / f"holter{seed}.csv" for seed in range(4)]
    for seed, path in enumerate(files):
        # Each of these hearts beats 60 times in that span.
        samples = SyntheticPerson(Script(bpm=60), seed=seed, lead_count=1).record(59.5).samples
        np.savetxt(path, samples.T, "%.3f", header="II_mV", comments="")

    def analyze(cluster, environment):
        command = [*ERGOBEAT, "analyze", *files, "--fs", "250", "--out", "out", "--cluster", cluster]
        return subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )

    # A worker that opens a named pipe waits for a reader, so it is sure to die with that file in hand.
    (folder / "out").mkdir()
    os.mkfifo(pipe := folder / "out" / "holter0.ergo.part")
    first = analyze(nodes.address, nodes.environment)
    worker = _wait(lambda: nodes.holder_of(pipe.with_name("holter0.events.jsonl.part")), "a worker at work")
    worker.suspend()
    pipe.unlink()
    worker.kill()
    seen = {"first": [first.communicate()[0], first.returncode]}
    events = folder / "out" / "holter2.events.jsonl"
    seen["events"] = events.read_text()

    events.unlink()
    second, addresses = analyze("local", None), set()
    while second.poll() is None:
        addresses |= _listening(second.pid)
        time.sleep(0.3)
    return seen | {
        "second": [second.communicate()[0], second.returncode],
        "events_again": events.read_text(),
        "local_addresses": sorted(addresses),
    }


def _listening(pid):
    try:
        family = {pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))}
    except psutil.NoSuchProcess:
        return set()
    return {each.laddr for each in psutil.net_connections() if each.status == "LISTEN" and each.pid in family}


def run(folder):
    nodes = RayNodes(folder)
    nodes.start("a")
    nodes.start("b")
    with Mosquitto(folder) as broker, RedisServer(folder) as redis:
        seen = _monitor(folder, nodes, broker, redis)
    return seen | {"archive": _archive(folder, nodes)}
