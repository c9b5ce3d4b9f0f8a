"""One recording that is being written."""

import re
import shutil
from collections import deque
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Final, Self

import numpy as np

from models.signal.arrays import Floats
from monitor.recordings.details import (
    DETAILS_FILE,
    EVENTS_FILE,
    Details,
    Segment,
    read_details,
    write_details,
)
from monitor.recordings.reading import read_last_lines
from monitor.recordings.wfdb_files import GrowingFile, GrowingRecord, choose_gain
from stream.events import Alarm, Beat, Event, encode_event
from stream.settings import Settings
from stream.signal.buffers import Block, StreamInfo

_LONGEST_FILLED_GAP_S: Final = 60
_MOST_EVENTS_BEFORE_ECG: Final = 1000
# An alarm with a strip of twelve leads in raw counts.
_LONGEST_LINE_BYTES: Final = 1 << 20


class OpenRecording:
    """Collects in memory until `flush`. Nothing is on disk before there is ECG."""

    def __init__(self, root: Path, details: Details) -> None:
        self.details = details
        self.folder: Path | None = None
        self._root = root
        self._events_file: GrowingFile | None = None
        self._records: deque[GrowingRecord] = deque(maxlen=2)
        self._runs: list[list[Block]] = []
        self._lines: list[bytes] = []
        self._beats: list[Beat] = []
        self._details_changed = True

    @classmethod
    def reopened(cls, folder: Path) -> Self:
        """Raises `InputError` or `OSError`."""
        recording = cls(folder.parent, read_details(folder / DETAILS_FILE))
        recording.details.closed = False
        recording.folder, recording._events_file = folder, GrowingFile(folder / EVENTS_FILE)
        recording._events_file.resume(read_last_lines(folder / EVENTS_FILE, _LONGEST_LINE_BYTES)[1])
        # If the last record cannot be carried on, the next samples begin another.
        with suppress(OSError, ValueError, IndexError):
            recording._records.append(GrowingRecord.reopened(folder, recording.details.segments[-1]))
        return recording

    def add_block(self, block: Block) -> None:
        if self._runs and not block.opens:
            self._runs[-1].append(block)
        else:
            self._runs.append([block])

    def add_event(self, event: Event) -> None:
        self._lines.append(encode_event(event) + b"\n")
        if isinstance(event, Beat):
            self._beats.append(event)
        elif isinstance(event, Alarm) and (event.priority, event.state) == ("high", "raised"):
            self.details.high_alarms += 1
            self._details_changed = True

    def configure(self, settings: Settings) -> None:
        self.details.settings = settings
        self._details_changed = True

    def mark_as_test(self) -> None:
        self._details_changed |= not self.details.is_test
        self.details.is_test = True

    def flush(self) -> None:
        runs, self._runs = self._runs, []
        for run in runs:
            samples = np.ascontiguousarray(
                np.concatenate([block.samples for block in run], axis=1), np.float32
            )
            self._write_run(run[0].info, run[0].start_s, samples)
        beats, self._beats = self._beats, []
        if self.folder is None or self._events_file is None:
            del self._lines[:-_MOST_EVENTS_BEFORE_ECG]
            return
        if self._details_changed:
            write_details(self.folder / DETAILS_FILE, self.details)
            self._details_changed = False
        if self._lines:
            self._events_file.append(b"".join(self._lines))
            self._lines.clear()
        for record in reversed(self._records):
            if own := [beat for beat in beats if beat.t >= record.segment.start_s]:
                record.annotate(own)
                beats = beats[: -len(own)]

    def close(self) -> None:
        self.details.closed = self._details_changed = True
        try:
            self.flush()
            if self._records:
                self._records[-1].close()
        finally:
            # Each new try on a disk that takes nothing would leave an empty folder.
            if self.folder is not None and not self.details.segments:
                shutil.rmtree(self.folder, ignore_errors=True)

    def _write_run(self, info: StreamInfo, start_s: float, samples: Floats) -> None:
        if self._records:
            record = self._records[-1]
            last = record.segment
            gap = round((start_s - last.start_s) * last.fs) - record.count
            same_shape = (info.fs, info.leads, info.calibrated) == (last.fs, last.leads, last.calibrated)
            if same_shape and 0 <= gap <= _LONGEST_FILLED_GAP_S * last.fs and record.holds(samples):
                record.append(np.pad(samples, ((0, 0), (gap, 0)), constant_values=np.nan) if gap else samples)
                return
            record.close()
        earlier = len(self.details.segments)
        segment = Segment(
            record=f"ecg_{earlier + 1}" if earlier else "ecg",
            start_s=start_s,
            fs=info.fs,
            leads=info.leads,
            calibrated=info.calibrated,
            gain=choose_gain(samples, calibrated=info.calibrated),
        )
        record = GrowingRecord(self.folder or self._make_folder(), segment)
        record.append(samples)
        self._records.append(record)
        self.details.segments.append(segment)
        self._details_changed = True

    def _make_folder(self) -> Path:
        self._root.mkdir(mode=0o700, parents=True, exist_ok=True)
        sensor = re.sub(r"[^A-Za-z0-9_-]", "_", self.details.sensor)[:64]
        name = f"{self.details.started:%Y%m%dT%H%M%SZ}_{sensor}"
        for number in count(1):
            folder = self._root / (name if number == 1 else f"{name}_{number:03}")
            try:
                folder.mkdir()
                break
            except FileExistsError:
                continue
        self.folder, self._events_file = folder, GrowingFile(folder / EVENTS_FILE)
        self._events_file.append(b"")
        return folder
