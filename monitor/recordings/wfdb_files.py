"""WFDB files that grow, and that `wfdb` opens at any moment. The library itself can only write them whole."""

import os
import re
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Final, Self

import numpy as np
from numpy.typing import NDArray

from models.signal.arrays import Floats, Ints
from models.signal.compiling import compiled
from monitor.offline.annotations import AnnotationWriter, find_end
from monitor.recordings.details import Segment, replace_file
from stream.events import Beat

# Format 32 holds 24-bit counts, and the offsets of DC-coupled amplifiers.
SAMPLE_TYPE: Final = np.dtype("<i4")
LOST: Final = -(2**31)
LARGEST: Final = 2**31 - 1

_END_MARK: Final = b"\0\0"
_WRITING: Final = os.O_WRONLY | getattr(os, "O_BINARY", 0)


class GrowingFile:
    """Appends all or nothing. It is opened for each write, since 200 sensors would use up the descriptors."""

    def __init__(self, path: Path, *, end_mark: bytes = b"") -> None:
        self._path = os.fspath(path)
        self._end_mark = end_mark
        self._size = 0

    def resume(self, size: int) -> None:
        """Go on after the first `size` bytes that are there. What a kill left after them is cut off."""
        os.truncate(self._path, size)
        self._size = size
        self.append(b"")

    def append(self, content: bytes) -> None:
        flags = _WRITING if self._size else _WRITING | os.O_CREAT | os.O_TRUNC
        descriptor = os.open(self._path, flags, 0o666)
        try:
            os.lseek(descriptor, self._size, os.SEEK_SET)
            unwritten = memoryview(content + self._end_mark)
            while unwritten:
                unwritten = unwritten[os.write(descriptor, unwritten) :]
            self._size += len(content)
        except OSError:
            with suppress(OSError):
                os.ftruncate(descriptor, self._size)
                # Extending fills with zeros, which is the end mark.
                os.ftruncate(descriptor, self._size + len(self._end_mark))
            raise
        finally:
            os.close(descriptor)


def choose_gain(samples: Floats, *, calibrated: bool) -> float:
    """Stored units a mV or count: fine enough for these samples, with room for far larger ones."""
    finite = samples[np.isfinite(samples)]
    peak = float(np.abs(finite).max(initial=0))
    whole_counts = peak > 0 and bool((finite == np.rint(finite)).all())
    gain = 1e4 if calibrated else 1.0 if whole_counts else 1e6
    while gain > 1 and peak * gain * 100 > LARGEST:
        gain /= 10
    return gain


@compiled
def _exceeds(samples: Floats, limit: float) -> bool:
    largest = 0.0
    for value in samples.ravel():
        largest = float(abs(value)) if abs(value) > largest else largest
    return largest > limit


@compiled
def _as_stored(samples: Floats, gain: float, sums: Ints) -> NDArray[np.int32]:
    """Samples × leads, which are also added to each lead's sum."""
    stored = np.empty((samples.shape[1], len(samples)), np.int32)
    for lead in range(len(samples)):
        for at in range(len(stored)):
            value = np.rint(samples[lead, at] * gain)
            stored[at, lead] = min(max(value, -LARGEST), LARGEST) if np.isfinite(value) else LOST
            sums[lead] += stored[at, lead]
    return stored


class GrowingRecord:
    def __init__(self, folder: Path, segment: Segment) -> None:
        self.segment = segment
        self.count = 0
        self._header_path = folder / f"{segment.record}.hea"
        self._signal = GrowingFile(folder / f"{segment.record}.dat")
        self._annotations = GrowingFile(folder / f"{segment.record}.ergo", end_mark=_END_MARK)
        self._unsaved = BytesIO()
        self._annotator = AnnotationWriter(self._unsaved, segment.fs)
        self._first = self._sums = np.zeros(len(segment.leads), np.int64)

    @classmethod
    def reopened(cls, folder: Path, segment: Segment) -> Self:
        """Raises `OSError`, or `ValueError` if it has no samples."""
        record, width = cls(folder, segment), len(segment.leads)
        path = folder / f"{segment.record}.dat"
        record.count = path.stat().st_size // (width * SAMPLE_TYPE.itemsize)
        stored = np.memmap(path, SAMPLE_TYPE, "r", shape=(record.count, width))
        record._first, record._sums = np.array(stored[0], np.int64), np.array(stored.sum(0, dtype=np.int64))
        del stored
        record._signal.resume(record.count * width * SAMPLE_TYPE.itemsize)
        size, last_sample = find_end(path.with_suffix(".ergo").read_bytes())
        record._annotations.resume(size)
        record._unsaved = BytesIO()
        record._annotator = AnnotationWriter(record._unsaved, segment.fs, last_sample if size else None)
        record._write_header(length=None)
        return record

    def holds(self, samples: Floats) -> bool:
        """Whether the gain neither clips these samples nor rounds off fractions. It never goes below 1."""
        if self.segment.gain == 1:
            is_silent = not np.nan_to_num(samples).any()
            return is_silent or choose_gain(samples, calibrated=self.segment.calibrated) == 1
        return not _exceeds(samples, LARGEST / self.segment.gain)

    def append(self, samples: Floats) -> None:
        sums = self._sums.copy()
        stored = _as_stored(samples, float(self.segment.gain), sums).astype(SAMPLE_TYPE, copy=False)
        self._signal.append(stored.tobytes())
        self._sums = sums
        if self.count == 0:
            self._first = stored[0].astype(np.int64)
            self.annotate([])
            self._write_header(length=None)
        self.count += len(stored)

    def annotate(self, beats: list[Beat]) -> None:
        for beat in beats:
            self._annotator.add(beat, self.segment.start_s)
        self._annotations.append(self._unsaved.getvalue())
        self._unsaved.seek(0)
        self._unsaved.truncate()

    def close(self) -> None:
        self._write_header(length=self.count)

    def _write_header(self, length: int | None) -> None:
        """With no length, readers take it from the size of the signal file."""
        segment = self.segment
        lines = [f"{segment.record} {len(segment.leads)} {segment.fs:.12g} {length or ''}".rstrip()]
        scale = f"{segment.gain:.0f}/{'mV' if segment.calibrated else 'adu'}"
        for lead, first, total in zip(segment.leads, self._first, self._sums, strict=True):
            checksum = (int(total) + 2**15) % 2**16 - 2**15 if length else 0
            name = re.sub(r"[^ -~]", "_", lead).strip() or "ECG"
            lines.append(f"{segment.record}.dat 32 {scale} 32 0 {first} {checksum} 0 {name}")
        replace_file(self._header_path, "\n".join([*lines, ""]).encode())
