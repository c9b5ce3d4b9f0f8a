"""Drives the engine in rounds: one input from each sensor that is due, and the model's answers so far."""

import logging
import math
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from operator import attrgetter
from typing import Final

from msgspec.structs import replace

from models.errors import InputError
from models.interface import ModelCard
from stream.engine import Checkpoint, Engine, Flush, Found, Input
from stream.engine.standby import Vacancy
from stream.engine.state import Order
from stream.engine.wearer import SavedWearer, WearerCheck
from stream.events import Alarm
from stream.frames.frame import Frame
from stream.live.driving.batcher import Batcher
from stream.live.driving.inheritance import Inheritance
from stream.live.driving.sensor import LiveSensor
from stream.live.intake.inbox import Stamp
from stream.signal.buffers import MAX_BACKLOG_S
from stream.signal.timeline import Faults

# The most ECG in a round, in seconds of one lead. It takes some 20 ms, for which no message is read.
_ROUND_S: Final = 30.0
_RETRY_AFTER_S: Final = 2.0

_log = logging.getLogger(__name__)


class Driver:
    def __init__(self, card: ModelCard, batcher: Batcher[tuple[LiveSensor, str]]) -> None:
        self.counts: Counter[str] = Counter()
        self._engine = Engine(card)
        self._batcher = batcher
        self._sensors: dict[str, LiveSensor] = {}
        self._due: dict[LiveSensor, None] = {}
        self._held_until_s: dict[LiveSensor, float] = {}

    @property
    def has_work(self) -> bool:
        return bool(self._due or self._batcher.answers)

    def total_counts(self) -> Counter[str]:
        """`counts`, with the faults of the streams that are being analysed."""
        total = self.counts.copy()
        faults = [state.timeline.faults for state in self._engine.sensors.values()]
        total.update({kind.name: sum(map(attrgetter(kind.name), faults)) for kind in fields(Faults)})
        return total

    def add(self, sensor: LiveSensor, past: Inheritance) -> None:
        self._sensors[sensor.name] = sensor
        if not (past.checkpoint and past.snapshot and self._restore(sensor, past.snapshot)):
            self._begin(sensor, past.checkpoint, past.ecg_alarms)
        if past.may_be_at_effort:
            self._engine.sensors[sensor.name].exercise.doubt_rest()
        if past.has_been_long:
            self._engine.sensors[sensor.name].wearer = WearerCheck(SavedWearer(last_beat_s=-math.inf))
        if past.lost_because:
            sensor.alarms.on_lost_test(past.lost_because)
        self.save(sensor)

    def remove(self, sensor: LiveSensor) -> None:
        sensor.remove(self._engine.sensors[sensor.name].active_alarms.values())
        self._forget(sensor)

    def release(self, sensor: LiveSensor) -> bytes | None:
        """Its snapshot. Without one, the next pipeline has the checkpoint."""
        self.save(sensor)
        try:
            return self._engine.save(sensor.name)
        except Exception as error:
            _log.error("cannot take a snapshot of %r", sensor.name, exc_info=error)
            return None
        finally:
            self._forget(sensor)

    def call(self, sensor: LiveSensor) -> None:
        """It has something in its inbox."""
        self._due[sensor] = None

    def run_round(self) -> None:
        inputs: dict[str, Input] = {}
        room_s, now_s = _ROUND_S, time.monotonic()
        while self._due and room_s > 0:
            sensor = next(iter(self._due))
            del self._due[sensor]
            if self._is_held(sensor, now_s) or not (sensor.inbox and self._has_room(sensor)):
                continue
            inputs[sensor.name] = item = sensor.take_input()
            room_s -= item.samples.size / item.fs if isinstance(item, Frame) else 0.0
        self._run(inputs)

    def decide_answered(self) -> None:
        """The half of a round that takes no input."""
        self._run({})

    def flush(self, sensors: Iterable[LiveSensor]) -> None:
        """Nothing more is coming from them for now."""
        now_s, inputs = time.monotonic(), {}
        for sensor in sensors:
            stamp = Stamp(now_s, now_s)
            sensor.newest = max(stamp, sensor.newest) if sensor.unanswered else stamp
            inputs[sensor.name] = Flush()
        self._run(inputs)

    def save(self, sensor: LiveSensor) -> None:
        state = self._engine.sensors[sensor.name]
        try:
            sensor.keep(self._engine.checkpoint(sensor.name), state.timeline.absent_s)
        except Exception as error:
            self._restart(sensor, error)

    def _forget(self, sensor: LiveSensor) -> None:
        faults = self._engine.sensors[sensor.name].timeline.faults
        self.counts.update(asdict(faults), frames_dropped=sensor.frames_dropped)
        self._engine.remove(sensor.name)
        del self._sensors[sensor.name]
        self._due.pop(sensor, None)
        self._held_until_s.pop(sensor, None)

    def _restore(self, sensor: LiveSensor, snapshot: bytes) -> bool:
        """Whether it goes on as if it had never stopped."""
        try:
            state = self._engine.restore(snapshot, sensor.begin_run())
        except InputError as error:
            _log.error("%r goes on from its checkpoint: %s", sensor.name, error)
            return False
        if state.stretch is None:
            return False
        # The last pipeline has counted the faults, and the sensor tells all of an absence anew.
        state.timeline.faults, state.timeline.absent_s = Faults(), 0.0
        sensor.carry_on()
        return True

    def _run(self, inputs: Mapping[str, Input]) -> None:
        for name, found in self._engine.find(inputs).items():
            self._take_found(self._sensors[name], found)
        self._batcher.begin()
        now_s, admissions = time.monotonic(), {}
        for name, verdict in self._engine.decide(dict.fromkeys([*inputs, *self._take_answers()])).items():
            sensor = self._sensors[name]
            try:
                sensor.publish(verdict.events)
            except Exception as error:
                verdict.error = error
            if verdict.error:
                self._restart(sensor, verdict.error)
            if sensor.is_standing_by and self._has_new_wearer(sensor):
                admissions[name] = sensor.admit_unnamed()
            elif sensor.needs_checkpoint(now_s):
                self.save(sensor)
            if not self._has_room(sensor):
                self._batcher.hurry()
            elif sensor.inbox:
                self.call(sensor)
        if admissions:
            self._run(admissions)

    def _take_found(self, sensor: LiveSensor, found: Found) -> None:
        if found.blocks:
            sensor.take_blocks(found.blocks)
            for block in found.blocks:
                self.counts["samples"] += block.samples.shape[1]
        if found.error:
            self._restart(sensor, found.error)
        elif found.windows:
            sensor.unanswered += [sensor.newest] * len(found.windows)
            self._batcher.submit((sensor, sensor.run_id), found.windows, sensor.newest.due_s)

    def _take_answers(self) -> list[str]:
        names = []
        for (sensor, run_id), probabilities, failure in self._batcher.take_answers():
            if self._sensors.get(sensor.name) is not sensor or sensor.run_id != run_id:
                continue
            self._engine.answer(sensor.name, probabilities)
            for _ in range(len(probabilities)):
                sensor.unanswered.popleft()
            if failure:
                self.counts["analysis_failures"] += 1
                harm = "beats are unlabelled, so VT cannot be seen"
                sensor.alarms.on_failure(f"The model failed ({failure[:120]}): {harm}")
            names.append(sensor.name)
        return names

    def _has_new_wearer(self, sensor: LiveSensor) -> bool:
        """A command that waits may be the admission of that person, by name."""
        state = self._engine.sensors[sensor.name]
        is_new = state.vacancy is not None and state.vacancy.has_new_wearer
        return is_new and not any(isinstance(item, Order) for item in state.queue)

    def _has_room(self, sensor: LiveSensor) -> bool:
        return not sensor.unanswered or self._engine.sensors[sensor.name].backlog_s < MAX_BACKLOG_S - 1

    def _is_held(self, sensor: LiveSensor, now_s: float) -> bool:
        """After a failure its frames are dropped for a moment, lest a failure that recurs take the core."""
        if now_s >= self._held_until_s.get(sensor, now_s):
            return False
        sensor.drop_frames()
        sensor.silent_s = 0.0
        return True

    def _restart(self, sensor: LiveSensor, error: Exception) -> None:
        """The signal stages begin anew, and the test goes on."""
        is_repeat = "analysis_failed" in sensor.alarms.board
        if not is_repeat:
            _log.error("the analysis of %r failed", sensor.name, exc_info=error)
        broken = self._engine.sensors[sensor.name]
        self.counts.update(asdict(broken.timeline.faults), analysis_failures=1)
        try:
            checkpoint: Checkpoint | None = self._engine.checkpoint(sensor.name)
            sensor.absence.begin(rewind_s=broken.timeline.absent_s)
        except Exception:
            checkpoint = sensor.saved.checkpoint if sensor.saved else None
            sensor.absence.begin(
                rewind_s=broken.timeline.absent_s + _clock_since(checkpoint, broken.timeline.now_s)
            )
        if checkpoint and is_repeat:
            # What was learned from the signal may be the cause.
            checkpoint = replace(checkpoint, usual_beat=None)
        self._begin(sensor, checkpoint, list(broken.active_alarms.values()))
        self._held_until_s[sensor] = time.monotonic() + _RETRY_AFTER_S
        cause = type(error).__name__
        sensor.alarms.on_failure(f"The analysis failed ({cause}) and starts again. Watch this person.")
        sensor.publish()

    def _begin(self, sensor: LiveSensor, checkpoint: Checkpoint | None, alarms: list[Alarm]) -> None:
        run_id = sensor.begin_run()
        if checkpoint:
            try:
                state = self._engine.resume(replace(checkpoint, alarms=tuple(alarms)), run_id)
                state.configured = sensor.configured
                return
            except Exception as error:
                _log.error("cannot resume %r", sensor.name, exc_info=error)
                sensor.alarms.on_lost_test(f"the snapshot cannot be used ({type(error).__name__})")
        state = self._engine.add(sensor.name, sensor.status.settings, run_id)
        state.configured = sensor.configured
        state.vacancy = Vacancy(-math.inf) if sensor.status.standby else None
        if checkpoint:
            state.exercise.doubt_rest()
        for alarm in alarms:
            state.adopt(alarm)


def _clock_since(checkpoint: Checkpoint | None, now_s: float) -> float:
    return now_s - checkpoint.position.now_s if checkpoint and checkpoint.position else 0.0
