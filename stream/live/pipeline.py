"""The tasks of one pipeline: take messages in, drive the engine, and write to the store and the disk."""

import asyncio
import gc
import logging
import math
import secrets
import sys
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Final

from models.interface import BeatModel
from stream.analysis.warming import warm_up
from stream.commands import Command
from stream.frames.codec import decode_frame
from stream.frames.frame import Frame
from stream.live.driving.batcher import Batcher
from stream.live.driving.driver import Driver
from stream.live.driving.inheritance import EarlierRun
from stream.live.driving.roster import Roster
from stream.live.driving.sensor import LiveSensor
from stream.live.intake.inlet import Inlet, Source
from stream.live.intake.messages import Intake
from stream.live.publishing.metrics import collect_metrics
from stream.live.saving.checkpoints import CheckpointFolder
from stream.live.saving.recorder import OpenRecorder
from stream.live.saving.saver import Saver
from stream.live.shard import Shard
from stream.payloads import TopicMapping
from stream.settings import Settings
from stream.store import STORE_ERRORS, PipelineStatus, Store, StoreWriter
from stream.store.connection import store_failure
from stream.store.records import STATUS_EVERY_S
from stream.store.requests import Acknowledgement, CommandRequest, FrameRequest, RemoveRequest, Request
from stream.tasks import end_tasks, run_tasks, run_to_end

SHED_DRAWING_AFTER_S: Final = 1.0
_DRAW_AGAIN_AFTER_S: Final = 5.0
# Analysis and intake share a thread. A broker drops what is not read, so intake gets the longer turn.
_ANALYSIS_TURN_S: Final = 0.02
_INTAKE_TURN_S: Final = 0.1
# Frames are left to gather for a moment: the same code run many times in a row runs faster.
# It counts from the start of a turn, so that a busy pipeline does not idle while frames wait.
_GATHER_S: Final = 0.035
# A write takes several turns of the loop. Without a pause, a round's events would wait out the next round.
_LEAST_PAUSE_S: Final = 0.001
_WRITE_EVERY_S: Final = 0.02
_RETRY_AFTER_S: Final = 0.5
_SHUT_DOWN_S: Final = 3.0

_log = logging.getLogger(__name__)


def prepare_process(model: BeatModel) -> None:
    """For a process that will do nothing but run a pipeline."""
    warm_up(model)
    # A full collection would walk through every library, and hold up every alarm meanwhile.
    gc.freeze()
    # So would one through every sensor. The analysis makes many objects but no cycles, so it can be rare.
    gc.set_threshold(3000, 10, 100)
    # A model's thread may give up the interpreter at each layer, and must not wait long to get it back.
    sys.setswitchinterval(0.001)


async def run_pipeline(
    *,
    broker_url: str,
    redis_url: str,
    model: BeatModel,
    settings_for: Callable[[str], Settings] = lambda _: Settings(),
    inputs: Sequence[TopicMapping] = (),
    open_recorder: OpenRecorder | None = None,
    snapshot_dir: Path | None = None,
    shard: Shard | None = None,
    on_ready: Callable[[], None] = lambda: None,
) -> None:
    """Monitor until cancelled. The broker and the store must be there at the start; later they may fail.

    Without a `snapshot_dir`, no test outlasts the pipeline.
    """
    shard = shard or Shard()
    folder = CheckpointFolder(snapshot_dir) if snapshot_dir else None
    earlier_run = EarlierRun(folder, settings_for)
    async with Store(redis_url) as store:
        try:
            inherited = await earlier_run.read(store, shard.owns)
        except STORE_ERRORS as error:
            raise store_failure(redis_url, error) from None
        pipeline = Pipeline(store, model, earlier_run, Saver(open_recorder, folder), shard, inputs)
        for past in inherited:
            pipeline.roster.add(past)
        await pipeline.run(Inlet(store, broker_url, pipeline.intake, pipeline.receive), on_ready)


class Pipeline:
    def __init__(
        self,
        store: Store,
        model: BeatModel,
        earlier_run: EarlierRun,
        saver: Saver,
        shard: Shard | None,
        inputs: Sequence[TopicMapping] = (),
    ) -> None:
        """Without a `shard` it takes any sensor, and leaves it to its caller to pass on `written_status`."""
        self.run_id = secrets.token_hex(8)
        self.written_status: PipelineStatus | None = None
        """The newest status whose events are all in the store."""
        self._status: PipelineStatus | None = None
        self._has_work = asyncio.Event()
        self._has_answers = asyncio.Event()
        self._has_news = asyncio.Event()
        self._has_status = asyncio.Event()
        self._has_written = asyncio.Event()
        self._awaited_writes: set[asyncio.Event] = set()
        self._store = store
        self._saver = saver
        self._is_shard = shard is not None
        self._writer = StoreWriter(store.redis, self.run_id, str(shard or Shard()))
        self._batcher: Batcher[tuple[LiveSensor, str]] = Batcher(model, self._has_answers)
        self._driver = Driver(model.card, self._batcher)
        self.roster = Roster(self._driver, earlier_run, self._writer, saver, model.card)
        self.intake = Intake(shard or Shard(), inputs, decode_frame, self._deliver)
        self._drawn: set[LiveSensor] = set()
        self._lagged_s = -math.inf

    def receive(self, request: Request) -> None:
        match request:
            case FrameRequest(name, payload):
                self.intake.receive_frame(name, payload)
            case CommandRequest(name, command):
                self.intake.receive_item(name, command)
            case RemoveRequest(name):
                self.roster.remove(name)
            case Acknowledgement(name, alarm) if name in self.roster.sensors:
                self.roster.sensors[name].journal.unsaved.entries.append(alarm)

    async def release(self, names: Iterable[str]) -> dict[str, bytes | None]:
        """Give up sensors that are sent nothing more, for another pipeline to go on from their snapshots.

        When it returns, all that was known of them is in the store and on the disk.
        """
        snapshots, journals = {}, []
        for name in names:
            await asyncio.sleep(0)
            if sensor := self.roster.sensors.get(name):
                await self._catch_up([sensor])
            if sensor := self.roster.sensors.get(name):
                snapshots[name] = self.roster.release(sensor)
                journals.append(sensor.journal)
        await self._saver.finish(journals)
        self._awaited_writes.add(written := asyncio.Event())
        self._has_news.set()
        await written.wait()
        return snapshots

    async def run(self, source: Source, on_ready: Callable[[], None]) -> None:
        async def announce() -> None:
            await self._has_written.wait()
            on_ready()

        classifying = asyncio.create_task(self._batcher.run())

        async def follow_batcher() -> None:
            # It outlives the others, to label the last beats.
            await asyncio.shield(classifying)

        jobs = [source.run(), self._analyse(source), self._finish_beats(), self._keep_watch(source)]
        jobs += [self._write(), self._save()]
        try:
            await run_tasks([asyncio.create_task(job) for job in (*jobs, follow_batcher(), announce())])
        finally:
            await run_to_end(self._shut_down(classifying))

    def _deliver(self, name: str, item: Frame | Command, now_s: float) -> None:
        self._has_work.set()
        self.roster.deliver(name, item, now_s)

    async def _analyse(self, source: Source) -> None:
        while True:
            await self._has_work.wait()
            began_s = time.monotonic()
            while self._driver.has_work and time.monotonic() < began_s + _ANALYSIS_TURN_S:
                self._driver.run_round()
            self._has_news.set()
            if self._driver.has_work:
                await self._let_messages_in(source)
            else:
                self._has_work.clear()
                await asyncio.sleep(max(began_s + _GATHER_S - time.monotonic(), _LEAST_PAUSE_S))

    async def _finish_beats(self) -> None:
        """Beats that have their labels do not wait for frames to gather."""
        while True:
            await self._has_answers.wait()
            self._has_answers.clear()
            self._driver.decide_answered()
            self._has_news.set()
            if self._driver.has_work:
                self._has_work.set()

    async def _let_messages_in(self, source: Source) -> None:
        """The socket is read once each time round the loop, so go round while messages keep coming."""
        until_s, count = time.monotonic() + _INTAKE_TURN_S, -1
        while count != source.arrived_count and time.monotonic() < until_s:
            count = source.arrived_count
            for _ in range(3):
                await asyncio.sleep(0)

    async def _save(self) -> None:
        async for journal, outcome in self._saver.outcomes():
            if (sensor := self.roster.sensors.get(journal.sensor)) and sensor.journal is journal:
                sensor.take_outcome(outcome)

    async def _keep_watch(self, source: Source) -> None:
        await source.wait_until_open()
        checked_s = time.monotonic()
        while True:
            now_s = time.monotonic()
            # While this process stood still, frames waited in the socket. That is no silence.
            listened_s, checked_s = min(now_s - checked_s, 2 * STATUS_EVERY_S), now_s
            why_silent = "" if source.is_connected else ": the MQTT broker is away"
            self.roster.check(0.0 if source.is_stalled else listened_s, why_silent)
            self._status = self._describe(source, now_s)
            if self._is_shard:
                self._writer.set_heartbeat(self._status)
            self._has_status.set()
            self._has_work.set()
            self._has_news.set()
            await asyncio.sleep(STATUS_EVERY_S)

    def _describe(self, source: Source, now_s: float) -> PipelineStatus:
        sensors = self.roster.sensors
        busy = [sensor for sensor in sensors.values() if not sensor.is_idle]
        if any(sensor.lag_s(now_s) > SHED_DRAWING_AFTER_S for sensor in busy):
            self._lagged_s = now_s
        ages_s = {name: sensor.frame_age_s(now_s) for name, sensor in sensors.items()}
        return PipelineStatus(
            run_id=self.run_id,
            broker_connected=source.is_connected,
            lag_s=round(max((sensor.wait_s(now_s) for sensor in busy), default=0.0), 3),
            drawing_shed=self._is_drawing_shed,
            frame_ages_s={name: age_s for name, age_s in ages_s.items() if age_s is not None},
            refusals=self.intake.refusals.recent(now_s),
            metrics=collect_metrics(
                self._driver.total_counts(),
                sensors.values(),
                batcher=self._batcher,
                writer=self._writer,
                refusals=self.intake.refusals,
                broker_loss_count=source.loss_count,
            ),
        )

    @property
    def _is_drawing_shed(self) -> bool:
        return time.monotonic() - self._lagged_s < _DRAW_AGAIN_AFTER_S

    async def _write(self) -> None:
        await self._has_status.wait()
        is_away = False
        while True:
            await self._has_news.wait()
            self._has_news.clear()
            self._draw(frozenset() if is_away or self._is_drawing_shed else self._writer.watched)
            status, awaited = self._status, set(self._awaited_writes)
            if not (self._writer.has_news or awaited or status is not self.written_status):
                continue
            began_s = time.monotonic()
            try:
                await self._writer.flush()
            except STORE_ERRORS as error:
                if not self._has_written.is_set():
                    raise store_failure(self._store.url, error) from None
                if not is_away:
                    _log.warning("cannot write to Redis (%s): the analysis goes on, and alarms wait", error)
                is_away = True
                await asyncio.sleep(_RETRY_AFTER_S)
                continue
            if is_away:
                _log.warning("Redis is back, and has all the alarms that waited")
            is_away = False
            if self._writer.has_lost_data:
                self._writer.has_lost_data = False
                for sensor in self.roster.sensors.values():
                    sensor.refill_store()
            self.written_status = status
            self._awaited_writes -= awaited
            for written in (self._has_written, *awaited):
                written.set()
            await asyncio.sleep(began_s + _WRITE_EVERY_S - time.monotonic())

    def _draw(self, names: frozenset[str]) -> None:
        drawn = {sensor for name in names if (sensor := self.roster.sensors.get(name))}
        for sensor in self._drawn - drawn:
            sensor.trace.unwatch()
        for sensor in drawn:
            sensor.trace.send(self._writer)
        self._drawn = drawn

    async def _shut_down(self, classifying: asyncio.Task[None]) -> None:
        """Label the last beats, save and close the files, and tell the store that nobody is watching."""
        sensors = self.roster.sensors.values()
        with suppress(TimeoutError):
            async with asyncio.timeout(_SHUT_DOWN_S):
                await self._catch_up(sensors)
                self._driver.flush(sensors)
                await self._catch_up(sensors)
        for sensor in sensors:
            self._driver.save(sensor)
        await self._saver.close()
        if self._has_written.is_set():
            if self._is_shard:
                self._writer.set_heartbeat(None)
            with suppress(*STORE_ERRORS):
                await asyncio.wait_for(self._writer.flush(), _SHUT_DOWN_S)
        await end_tasks([classifying])

    async def _catch_up(self, sensors: Collection[LiveSensor]) -> None:
        while not all(sensor.is_idle for sensor in sensors):
            self._batcher.hurry()
            self._driver.run_round()
            await asyncio.sleep(0 if self._driver.has_work else 0.001)
