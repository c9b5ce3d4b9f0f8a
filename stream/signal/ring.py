"""A preallocated ring of the newest samples."""

import numpy as np

from models.signal.arrays import Floats
from models.signal.compiling import compiled, copy_into
from models.signal.losses import has_losses


@compiled
def _read(held: Floats, written: int, start: int, stop: int) -> Floats:
    capacity = held.shape[1]
    out = np.full((len(held), max(stop - start, 0)), np.nan, np.float32)
    first, last = max(start, written - capacity, 0), min(stop, written)
    while first < last:
        head = first % capacity
        count = min(last - first, capacity - head)
        for lead in range(len(held)):
            copy_into(out[lead, first - start :], held[lead, head : head + count])
        first += count
    return out


@compiled
def _write(held: Floats, written: int, samples: Floats) -> bool:
    """Gives whether any is lost."""
    capacity, done, is_lossy = held.shape[1], 0, False
    while done < samples.shape[1]:
        head = (written + done) % capacity
        count = min(samples.shape[1] - done, capacity - head)
        for lead in range(len(held)):
            part = samples[lead, done : done + count]
            copy_into(held[lead, head:], part)
            is_lossy |= has_losses(part)
        done += count
    return is_lossy


class RingBuffer:
    """Samples are addressed by their count since the first one."""

    __slots__ = ("_capacity", "_held", "whole_from", "written")

    def __init__(self, lead_count: int, capacity: int) -> None:
        self._held = np.full((lead_count, capacity), np.nan, np.float32)
        self.written = 0
        self.whole_from = 0
        """No sample from here on is lost."""
        self._capacity = capacity

    def append(self, samples: Floats) -> None:
        is_lossy = _write(self._held, self.written, np.ascontiguousarray(samples, np.float32))
        self.written += samples.shape[1]
        if is_lossy:
            self.whole_from = self.written

    def read(self, start: int, stop: int) -> Floats:
        """A copy of `start:stop`, with NaN for whatever the ring does not hold."""
        head, count = start % self._capacity, stop - start
        if 0 <= start < stop <= self.written <= start + self._capacity and head + count <= self._capacity:
            return self._held[:, head : head + count].copy()
        return _read(self._held, self.written, start, stop)

    # A ring can stand for its `read`, which as a bound method could not be part of a snapshot.
    __call__ = read
