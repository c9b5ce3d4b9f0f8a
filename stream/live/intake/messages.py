"""From a message, by MQTT or through the store, to the sensor that it is for."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import Final, Generic, TypeVar

import msgspec
from aiomqtt import Topic

from stream.commands import COMMAND_TOPIC_PREFIX, Command
from stream.frames.frame import TOPIC_PREFIX, Frame
from stream.frames.limits import MAX_FRAME_BYTES, RefusedError, check_sensor_id
from stream.live.intake.refusals import RefusalLog
from stream.live.shard import Shard
from stream.payloads import PayloadAdapter, TopicMapping

MAX_COMMAND_BYTES: Final = 64 << 10

_Ecg = TypeVar("_Ecg")

_command_decoder: msgspec.json.Decoder[Command] = msgspec.json.Decoder(Command)
_log = logging.getLogger(__name__)


class Intake(Generic[_Ecg]):
    def __init__(
        self,
        shard: Shard,
        inputs: Sequence[TopicMapping],
        open_frame: Callable[[bytes], _Ecg],
        deliver: Callable[[str, _Ecg | Frame | Command, float], None],
    ) -> None:
        """`deliver` is called with the sensor, the item and the monotonic time. Both may refuse it."""
        self.refusals = RefusalLog()
        self._shard = shard
        self._adapters = [PayloadAdapter(mapping) for mapping in inputs]
        self._open_frame = open_frame
        self._deliver = deliver

    @property
    def topics(self) -> list[str]:
        # `#`, so that an id with a slash is refused in sight of the operator.
        own = [f"{TOPIC_PREFIX}#", f"{COMMAND_TOPIC_PREFIX}#"]
        return list(dict.fromkeys(own + [adapter.topic for adapter in self._adapters]))

    def receive_message(self, topic: str, payload: bytes, is_retained: bool) -> None:
        if not payload:
            # That is how a retained message is deleted.
            return
        if is_retained:
            error = RefusedError("retained", "a retained message is not live: publish without `retain`")
            self.refuse(topic.removeprefix(TOPIC_PREFIX), error)
        elif topic.startswith(TOPIC_PREFIX):
            self._receive(topic[len(TOPIC_PREFIX) :], self._open_frame, payload)
        elif topic.startswith(COMMAND_TOPIC_PREFIX):
            self._receive(topic[len(COMMAND_TOPIC_PREFIX) :], _decode_command, payload)
        elif adapter := next((each for each in self._adapters if Topic(topic).matches(each.topic)), None):
            self._receive_foreign(adapter, topic, payload)

    def receive_frame(self, sensor: str, payload: bytes) -> None:
        self._receive(sensor, self._open_frame, payload)

    def receive_item(self, sensor: str, item: Frame | Command) -> None:
        self._receive(sensor, lambda _: item, b"")

    def refuse(self, sensor: str, error: Exception) -> None:
        if not isinstance(error, RefusedError):
            _log.debug("cannot take a message for %r", sensor, exc_info=error)
            error = RefusedError("malformed", f"the message cannot be used ({type(error).__name__}: {error})")
        self.refusals.add(sensor, error, time.monotonic())

    def _receive(
        self, sensor: str, decode: Callable[[bytes], _Ecg | Frame | Command], payload: bytes
    ) -> None:
        try:
            if self._shard.owns(sensor):
                self._deliver(check_sensor_id(sensor), decode(payload), time.monotonic())
        except Exception as error:
            self.refuse(sensor, error)

    def _receive_foreign(self, adapter: PayloadAdapter, topic: str, payload: bytes) -> None:
        try:
            if len(payload) > MAX_FRAME_BYTES:
                raise RefusedError(
                    "frame_size", f"a message is over {MAX_FRAME_BYTES} bytes: send less at once"
                )
            frames = adapter.decode(topic, payload, time.monotonic())
        except Exception as error:
            self.refuse(topic, error)
            return
        for sensor, frame in frames:
            self.receive_item(sensor, frame)


def _decode_command(payload: bytes) -> Command:
    try:
        if len(payload) > MAX_COMMAND_BYTES:
            raise ValueError(f"over {MAX_COMMAND_BYTES} bytes")
        return _command_decoder.decode(payload)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise RefusedError(
            "command", f"not a command ({str(error)[:160]}): see docs/programming/frames.md"
        ) from None
