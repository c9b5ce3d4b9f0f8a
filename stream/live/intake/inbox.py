"""One sensor's frames and commands, waiting for the analysis."""

import math
from collections import deque
from dataclasses import replace
from typing import Final

import numpy as np
from msgspec import Struct

from stream.commands import Command
from stream.frames.frame import Frame
from stream.frames.limits import RefusedError
from stream.signal.buffers import MAX_BLOCK_S

MAX_WAITING_COMMANDS: Final = 100
_ITEM_OVERHEAD_BYTES: Final = 500


class Stamp(Struct, frozen=True, order=True, gc=False):
    """On the monotonic clock."""

    due_s: float
    """When the item would have come at true speed, so that a fast replay is early, never late."""
    arrived_s: float


NOTHING_WAITS: Final = Stamp(math.inf, math.inf)


class Inbox:
    def __init__(self) -> None:
        self.size_bytes = 0
        self.oldest = self.last_taken = NOTHING_WAITS
        self._items: deque[tuple[Stamp, Frame | Command]] = deque()
        self._next_due_s = -math.inf
        self._command_count = 0

    def __len__(self) -> int:
        return len(self._items)

    def caught_up(self) -> None:
        """Nothing waits anywhere, so the next frame is due when it comes."""
        self._next_due_s = -math.inf

    def add_command(self, command: Command, now_s: float) -> None:
        """Raises `RefusedError`."""
        if self._command_count >= MAX_WAITING_COMMANDS:
            raise RefusedError("command", f"{MAX_WAITING_COMMANDS} commands are waiting already: send fewer")
        self._append(self._stamp(now_s), command)

    def add_frame(self, frame: Frame, now_s: float) -> None:
        count, longest = frame.samples.shape[1], int(MAX_BLOCK_S * frame.fs)
        if count > longest:
            for start in range(0, count, longest):
                index = None if frame.index is None else frame.index + start
                piece = replace(frame, index=index, samples=frame.samples[:, start : start + longest])
                self.add_frame(piece, now_s)
            return
        stamp = self._stamp(now_s)
        self._next_due_s = stamp.due_s + count / frame.fs
        self._append(stamp, frame)

    def peek(self) -> Frame | Command:
        return self._items[0][1]

    def take(self, budget_s: float) -> Frame | Command:
        """The next item. Frames that follow on are joined, up to `budget_s`: it is cheaper, and alike."""
        first = self._pop()
        if not isinstance(first, Frame) or not self._items:
            return first
        pieces, count = [first.samples], first.samples.shape[1]
        while self._items and isinstance(later := self._items[0][1], Frame):
            if count + later.samples.shape[1] > budget_s * first.fs or not _follows(later, first, count):
                break
            self._pop()
            pieces.append(later.samples)
            count += later.samples.shape[1]
        return replace(first, samples=np.concatenate(pieces, axis=1)) if len(pieces) > 1 else first

    def drop_frames(self) -> tuple[int, float]:
        """Give up the waiting ECG, keep the commands, and say how many frames and seconds went."""
        items = [(self.oldest, self._pop()) for _ in range(len(self._items))]
        duration_s = 0.0
        for stamp, item in items:
            if isinstance(item, Frame):
                duration_s += item.samples.shape[1] / item.fs
            else:
                self._append(stamp, item)
        return len(items) - len(self._items), duration_s

    def _stamp(self, now_s: float) -> Stamp:
        return Stamp(max(now_s, self._next_due_s), now_s)

    def _append(self, stamp: Stamp, item: Frame | Command) -> None:
        if not self._items:
            self.oldest = stamp
        self._items.append((stamp, item))
        self._count(item, 1)

    def _pop(self) -> Frame | Command:
        self.last_taken, item = self._items.popleft()
        self.oldest = self._items[0][0] if self._items else NOTHING_WAITS
        self._count(item, -1)
        return item

    def _count(self, item: Frame | Command, sign: int) -> None:
        if isinstance(item, Frame):
            self.size_bytes += sign * (_ITEM_OVERHEAD_BYTES + item.samples.nbytes)
        else:
            self.size_bytes += sign * _ITEM_OVERHEAD_BYTES
            self._command_count += sign


def _follows(later: Frame, first: Frame, count: int) -> bool:
    index = None if first.index is None else first.index + count
    return later.index == index and _description(later) == _description(first)


def _description(frame: Frame) -> tuple[object, ...]:
    form = frame.fs, frame.unit, frame.leads, len(frame.samples)
    return *form, frame.measured_fs, frame.highpass_hz, frame.skin_contact
