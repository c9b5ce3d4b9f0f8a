"""The pipeline's side of the store: an outbox in numbered batches, so that a retry adds nothing twice."""

import time
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Final, TypeAlias

import msgspec
from msgspec import UNSET
from msgspec.structs import replace
from redis.asyncio import Redis

from stream.events import (
    Alarm,
    AverageBeat,
    Beat,
    Event,
    Measurement,
    Note,
    Phase,
    Station,
    Vitals,
)
from stream.settings import Settings
from stream.store.records import PipelineStatus, SensorStatus, Wave
from stream.store.scripts import WRITE_BATCH

MAX_WAITING_STEPS: Final = 100_000
_BATCH_STEPS: Final = 2000
_HISTORY_STEP_EVENTS: Final = 500
_STEP_OF: Final[dict[type, str]] = {
    Beat: "beat",
    Vitals: "vitals",
    AverageBeat: "average_beat",
    Station: "event",
}
_EXPENDABLE: Final = {*_STEP_OF.values(), "wave"}

_Step: TypeAlias = tuple[str | msgspec.Raw | bool, ...]
_json_encoder = msgspec.json.Encoder()
_to_msgpack = msgspec.msgpack.Encoder().encode


def utc_now() -> str:
    return _format_time(int(1000 * time.time()))


@lru_cache(maxsize=1)
def _format_time(unix_ms: int) -> str:
    second, millisecond = divmod(unix_ms, 1000)
    return f"{_format_second(second)}.{millisecond:03}Z"


@lru_cache(maxsize=1)
def _format_second(unix_s: int) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%dT%H:%M:%S}"


def _to_json(value: object) -> str:
    return _json_encoder.encode(value).decode()


def pack_for_lua(steps: Iterable[Iterable[object]]) -> bytes:
    """Redis's MessagePack predates the binary type, so bytes travel marked as a string."""
    return _to_msgpack(
        [[_as_string(part) if isinstance(part, bytes) else part for part in step] for step in steps]
    )


def _as_string(part: bytes) -> msgspec.Raw:
    return msgspec.Raw(b"\xdb" + len(part).to_bytes(4) + part)


def _is_load_report(event: Event) -> bool:
    """An ergometer may send one a second, which would crowd the alarms out of the marks."""
    return isinstance(event, Measurement) and event.values.is_only_load


class StoreWriter:
    """The `add_` and `set_` methods only queue. `flush` writes."""

    def __init__(self, redis: Redis, run_id: str, shard: str = "1/1") -> None:
        self.watched: frozenset[str] = frozenset()
        """Sensors whose trace somebody wants, as of the last flush."""
        self.dropped_count = 0
        self.has_lost_data = False
        """Set when the store has forgotten a batch. Its histories are the caller's to replace."""
        self._write_batch = redis.register_script(WRITE_BATCH)
        self._run_id = run_id
        self._shard = shard
        self._steps: deque[_Step] = deque()
        self._heartbeat: _Step | None = None
        self._batch_number = 0
        self._unconfirmed: bytes | None = None
        # What a store that comes back empty is told again.
        self._statuses: dict[str, _Step] = {}
        self._settings: dict[str, _Step] = {}
        self._active_alarms: dict[str, dict[str, _Step]] = defaultdict(dict)

    @property
    def waiting_count(self) -> int:
        return len(self._steps)

    @property
    def has_news(self) -> bool:
        return bool(self._steps or self._heartbeat or self._unconfirmed)

    def add_event(self, event: Event) -> None:
        text = _to_json(event)
        if step := _STEP_OF.get(type(event)):
            self._add(step, event.sensor, text)
        elif not isinstance(event, Alarm):
            self._add("event" if _is_load_report(event) else "mark", event.sensor, text)
        elif event.state == "raised":
            summary = _to_json(replace(event, strip=UNSET))
            self._active_alarms[event.sensor][event.id] = ("show", event.id, summary)
            self._add("raised", event.sensor, text, event.id, event.priority, summary)
        else:
            self._active_alarms[event.sensor].pop(event.id, None)
            self._add("cleared", event.sensor, text, event.id, event.priority)

    def show_alarm(self, alarm: Alarm) -> None:
        """Have an active alarm on the board, without announcing it again."""
        step = ("show", alarm.id, _to_json(replace(alarm, strip=UNSET)))
        self._active_alarms[alarm.sensor][alarm.id] = step
        self._add(*step)

    def replace_history(self, sensor: str, events: Sequence[Event]) -> None:
        """The sensor's trends, alarms, phases and notes. The public streams get none of them again."""
        for name, kinds in (("vitals", Vitals), ("marks", Alarm | Phase | Note | Measurement)):
            texts = [
                _to_json(event) for event in events if isinstance(event, kinds) and not _is_load_report(event)
            ]
            for start in range(0, len(texts), _HISTORY_STEP_EVENTS):
                self._add("history", name, sensor, start == 0, *texts[start : start + _HISTORY_STEP_EVENTS])

    def add_wave(self, sensor: str, wave: Wave, *, begins_lease: bool = False) -> None:
        self._add("wave", sensor, _as_string(_to_msgpack(wave)), begins_lease)

    def set_status(self, status: SensorStatus) -> None:
        self._statuses[status.sensor] = step = ("status", status.sensor, _to_json(status))
        self._add(*step)

    def set_settings(self, sensor: str, settings: Settings) -> None:
        self._settings[sensor] = step = ("settings", sensor, _to_json(settings))
        self._add(*step)

    def set_heartbeat(self, heartbeat: PipelineStatus | None) -> None:
        """None says that the pipeline has stopped."""
        self._heartbeat = (
            ("heartbeat", self._shard, _to_json(heartbeat)) if heartbeat else ("leave", self._shard)
        )

    def forget_history(self, sensor: str) -> None:
        self._add("forget_history", sensor)

    def forget_person(self, sensor: str) -> None:
        """Their history, and their ended alarms, which would stand under the next one's name."""
        self.forget_history(sensor)
        self._add("unlatch", sensor)

    def remove_sensor(self, sensor: str) -> None:
        self.disown(sensor)
        self._add("remove", sensor)

    def disown(self, sensor: str) -> None:
        """Tell a store that comes back empty nothing more of this sensor."""
        for remembered in (self._statuses, self._settings, self._active_alarms):
            remembered.pop(sensor, None)

    def revoke(self, run_id: str) -> None:
        """Have the store ignore whatever the writer with that id still sends."""
        self._add("revoke", run_id)

    async def flush(self) -> None:
        """Write all that waits. After one of `STORE_ERRORS`, call it again: nothing is lost or doubled."""
        if self._unconfirmed is not None:
            await self._send()
        while True:
            batch = [self._steps.popleft() for _ in range(min(len(self._steps), _BATCH_STEPS))]
            is_last = not self._steps
            # Only behind everything else, so that old vitals never pass for live ones.
            if is_last and self._heartbeat:
                batch.append(self._heartbeat)
                self._heartbeat = None
            self._batch_number += 1
            self._unconfirmed = _to_msgpack(batch)
            await self._send()
            if is_last:
                return

    async def _send(self) -> None:
        assert self._unconfirmed is not None
        previous, watched = await self._write_batch(
            args=[self._run_id, self._batch_number, self._unconfirmed]
        )
        self._unconfirmed = None
        self.watched = frozenset(sensor.decode() for sensor in watched)
        if previous < self._batch_number - 1:
            self.has_lost_data = True
            for remembered in (self._statuses, self._settings, *self._active_alarms.values()):
                self._steps += remembered.values()

    def _add(self, *step: str | msgspec.Raw | bool) -> None:
        self._steps.append(step)
        if len(self._steps) > MAX_WAITING_STEPS:
            self._make_room()

    def _make_room(self) -> None:
        """Drop old beats, vitals and traces. Alarms go only when little else is left."""
        steps = list(self._steps)
        newest = len(steps) - MAX_WAITING_STEPS // 4
        kept = [step for step in steps[:newest] if step[0] not in _EXPENDABLE] + steps[newest:]
        self._steps = deque(kept[-MAX_WAITING_STEPS * 3 // 4 :])
        self.dropped_count += len(steps) - len(self._steps)
