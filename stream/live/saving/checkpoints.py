"""One file for each sensor, from which the next pipeline goes on."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Final

from msgspec import Struct

from models.errors import InputError
from stream.engine import Checkpoint
from stream.engine.sealing import seal, unseal
from stream.events import Alarm
from stream.frames.limits import MAX_SENSORS

_SUFFIX: Final = ".snapshot"


class SavedSensor(Struct, kw_only=True, frozen=True):
    """This is a stored format: add fields with defaults, and rename none."""

    checkpoint: Checkpoint
    unix_s: float
    """When the sample clock stood where the checkpoint has it."""
    was_live: bool
    """Its frames came at true speed."""
    technical_alarms: tuple[Alarm, ...]
    recording_id: str | None = None


@lru_cache(maxsize=MAX_SENSORS)
def _paths(folder: Path, sensor: str) -> tuple[Path, Path]:
    """The file and its draft. Named by a digest, since an id may be too long, or differ only in case."""
    path = folder / (hashlib.sha256(sensor.encode()).hexdigest()[:32] + _SUFFIX)
    return path, path.with_suffix(".draft")


class CheckpointFolder:
    """All of it blocks."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def file_of(self, sensor: str) -> Path:
        return _paths(self._path, sensor)[0]

    def write(self, saved: SavedSensor) -> None:
        """A kill or a full disk leaves the file before, never half of the new one."""
        path, draft = _paths(self._path, saved.checkpoint.sensor)
        content = seal(saved)
        try:
            draft.write_bytes(content)
        except FileNotFoundError:
            self._path.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft.write_bytes(content)
        draft.replace(path)

    def append(self, saved: SavedSensor) -> bool:
        """Far cheaper than `write`, which must follow if this fails. The one before counts meanwhile."""
        content, flags = seal(saved), os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
        try:
            descriptor = os.open(self.file_of(saved.checkpoint.sensor), flags)
            try:
                return os.write(descriptor, content) == len(content)
            finally:
                os.close(descriptor)
        except OSError:
            return False

    def delete(self, sensor: str) -> None:
        for path in _paths(self._path, sensor):
            path.unlink(missing_ok=True)

    def read_all(self) -> Iterator[tuple[Path, SavedSensor | str]]:
        """Each file with what it holds, or with why it cannot be read."""
        yield from self._read(sorted(self._path.glob(f"*{_SUFFIX}")))

    def read_some(self, sensors: Iterable[str]) -> Iterator[tuple[Path, SavedSensor | str]]:
        yield from self._read(map(self.file_of, sensors))

    def _read(self, paths: Iterable[Path]) -> Iterator[tuple[Path, SavedSensor | str]]:
        for path in paths:
            try:
                yield path, unseal(path.read_bytes(), SavedSensor)
            except InputError as error:
                yield path, str(error)
            except FileNotFoundError:
                continue
            except OSError as error:
                yield path, f"the snapshot cannot be read ({error.strerror})"
