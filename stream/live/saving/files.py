"""One sensor's recorder and checkpoint file. Only the saving thread touches them, and all of it blocks."""

import logging
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Final, NamedTuple, TypeAlias

from msgspec.structs import replace

from stream.commands import Command, Configure
from stream.events import Event
from stream.live.saving.checkpoints import CheckpointFolder, SavedSensor
from stream.live.saving.recorder import OpenRecorder, Recorder, RecordingPlace
from stream.settings import Settings
from stream.signal.buffers import Block

_RETRY_AFTER_S: Final = 10.0
# Checkpoints are added to the end of their file. After so many it begins anew.
_MOST_APPENDS: Final = 20

Entry: TypeAlias = Block | Event | tuple[Command, float]

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class Unsaved:
    """What a sensor has gathered since its last write."""

    entries: list[Entry] = field(default_factory=list)
    checkpoint: SavedSensor | None = None
    is_urgent: bool = False
    wants_history: bool = False
    is_removed: bool = False


class Outcome(NamedTuple):
    recording_id: str | None
    failure: str | None
    history: Sequence[Event] = ()


def _is_same_test(new: SavedSensor, old: SavedSensor | None) -> bool:
    """If not, the old one must go: it may hold another person's name."""
    return old is not None and (new.recording_id, new.checkpoint.settings) == (
        old.recording_id,
        old.checkpoint.settings,
    )


class SensorFiles:
    def __init__(
        self,
        sensor: str,
        settings: Settings,
        place: RecordingPlace | None,
        open_recorder: OpenRecorder | None,
        folder: CheckpointFolder | None,
    ) -> None:
        self._sensor = sensor
        self._settings = settings
        self._place = place
        self._open_recorder = open_recorder
        self._folder = folder
        self._recorder: Recorder | None = None
        self._newest: SavedSensor | None = None
        self._written: SavedSensor | None = None
        self._appends_left = 0
        self._failures: dict[str, str] = {}
        self._failed_s = -math.inf

    def write(self, unsaved: Unsaved, *, is_last: bool) -> Outcome:
        """The checkpoint follows the recording, so that it names the one that has just been written to."""
        history: Sequence[Event] = ()
        recording_id = None
        try:
            if recorder := self._record(unsaved.entries):
                recording_id = recorder.recording_id
                history = recorder.read_history() if unsaved.wants_history else ()
            if is_last or unsaved.is_removed:
                self._close()
        except Exception as error:
            self._note_failure("recording", error)
            self._failed_s, recording_id = time.monotonic(), None
            with suppress(Exception):
                self._close()
        for entry in unsaved.entries:
            if type(entry) is tuple and isinstance(entry[0], Configure):
                self._settings = entry[0].settings
        try:
            self._save_checkpoint(unsaved, recording_id)
        except Exception as error:
            self._note_failure("snapshot", error)
        return Outcome(recording_id, next(iter(self._failures.values()), None), history)

    def _record(self, entries: list[Entry]) -> Recorder | None:
        if self._recorder is None:
            has_work = self._place or any(isinstance(entry, Block) for entry in entries)
            if not (self._open_recorder and has_work) or time.monotonic() - self._failed_s < _RETRY_AFTER_S:
                return None
            place, self._place = self._place, None
            self._recorder = self._open_recorder(self._sensor, self._settings)
            if place:
                self._recorder.resume(place)
        for entry in entries:
            if isinstance(entry, Block):
                self._recorder.add_block(entry)
            elif isinstance(entry, tuple):
                self._recorder.add_command(*entry)
            else:
                self._recorder.add_event(entry)
        self._recorder.flush()
        self._failures.pop("recording", None)
        return self._recorder

    def _save_checkpoint(self, unsaved: Unsaved, recording_id: str | None) -> None:
        self._newest = newest = unsaved.checkpoint or self._newest
        if self._folder and unsaved.is_removed:
            self._folder.delete(self._sensor)
        elif self._folder and newest:
            if newest.recording_id != recording_id:
                self._newest = newest = replace(newest, recording_id=recording_id)
            if newest is not self._written:
                appends_left, self._appends_left = self._appends_left, 0
                if appends_left and _is_same_test(newest, self._written) and self._folder.append(newest):
                    self._appends_left = appends_left - 1
                else:
                    self._folder.write(newest)
                    self._appends_left = _MOST_APPENDS
                self._written = newest
                self._failures.pop("snapshot", None)

    def _note_failure(self, what: str, error: Exception) -> None:
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        harm = "nothing is saved" if what == "recording" else "a restart would lose the test"
        if (failure := f"{cause}: {harm}") != self._failures.get(what):
            is_bug = not isinstance(error, OSError)
            _log.error("cannot write the %s of %r: %s", what, self._sensor, cause, exc_info=is_bug)
        self._failures[what] = failure

    def _close(self) -> None:
        recorder, self._recorder = self._recorder, None
        if recorder:
            recorder.close()
