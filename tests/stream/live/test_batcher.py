import asyncio
import threading
import time

import numpy as np
import pytest

from stream.live.driving import batcher as batcher_module
from stream.live.driving.batcher import Batcher

UNLABELLED = 0.0


class Echo:
    """Its windows are numbers, and each comes back as its own first probability."""

    def __init__(self):
        self.batches, self.threads = [], set()
        self.may_answer = threading.Event()
        self.may_answer.set()

    def classify(self, windows):
        self.batches.append(list(windows))
        self.threads.add(threading.current_thread())
        self.may_answer.wait()
        if -1 in windows:
            raise ValueError("bad window")
        return np.tile(np.float32(windows)[:, None], 6)


async def classify(model, windows_by_sensor, late_s=-3600):
    has_answers = asyncio.Event()
    batcher, answers, failures = Batcher(model, has_answers), {sensor: [] for sensor in windows_by_sensor}, {}
    for sensor, windows in windows_by_sensor.items():
        batcher.submit(sensor, windows, time.monotonic() - late_s)
    batcher.begin()
    running = asyncio.create_task(batcher.run())
    while sum(map(len, answers.values())) < sum(map(len, windows_by_sensor.values())):
        await has_answers.wait()
        has_answers.clear()
        for sensor, probabilities, failure in batcher.take_answers():
            failures[sensor] = failure
            answers[sensor] += probabilities[:, 0].tolist()
    running.cancel()
    return answers, failures


async def test_sensors_share_one_batch_off_the_event_loop():
    model, windows = Echo(), {"a": [1, 2], "b": [3]}
    assert (await classify(model, windows))[0] == windows
    assert model.batches == [[1, 2, 3]] and threading.current_thread() not in model.threads


async def test_a_backlog_is_answered_in_order_in_bounded_batches():
    model, windows = Echo(), {"a": list(range(1, 1000)), "b": list(range(5, 50))}
    assert (await classify(model, windows))[0] == windows
    assert max(map(len, model.batches)) <= batcher_module.MAX_BATCH


class CompiledEcho(Echo):
    is_compiled = True


async def test_a_compiled_model_answers_a_backlog_in_order_without_a_thread():
    model, windows = CompiledEcho(), {"a": list(range(1, 1000)), "b": [3]}
    assert (await classify(model, windows))[0] == windows
    assert model.threads == {threading.current_thread()}


@pytest.mark.parametrize("model", [Echo, CompiledEcho])
async def test_a_window_that_breaks_the_model_costs_only_its_own_sensor(model):
    answers, failures = await classify(model(), {"a": [1], "b": [-1], "c": [3]})
    assert answers == {"a": [1], "b": [UNLABELLED], "c": [3]}
    assert failures == {"a": None, "b": "ValueError: bad window", "c": None}


async def test_an_answer_that_is_no_number_is_a_failure():
    answers, failures = await classify(Echo(), {"a": [np.nan]})
    assert answers == {"a": [UNLABELLED]} and failures["a"]


async def test_a_model_that_hangs_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(batcher_module, "PATIENCE_S", 0.05)
    model = Echo()
    model.may_answer.clear()
    answers, failures = await classify(model, {"a": [1], "b": [2]})
    model.may_answer.set()
    assert answers == {"a": [UNLABELLED], "b": [UNLABELLED]} and "Timeout" in failures["b"]


async def test_beats_that_are_long_overdue_skip_the_model():
    model = Echo()
    assert await classify(model, {"a": [1]}, late_s=60) == ({"a": [UNLABELLED]}, {"a": None})
    assert model.batches == []
