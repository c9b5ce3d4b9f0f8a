"""The clock of a device of which only this is known: when its messages were delivered."""

import math
import statistics
from collections import deque
from typing import Final

from models.signal.arrays import Floats

_STALL_S: Final = 0.25
_SETTLE_S: Final = 0.5
# A packet may be read in pieces. Those that come this close together count as one.
_ONE_DELIVERY_S: Final = 0.005
_RATE_WINDOW_S: Final = 60
_MIN_RATE_WINDOW_S: Final = 20


class ArrivalClock:
    """After a silence, messages wait a moment: a burst that makes up for it means nothing was lost."""

    def __init__(self, fs: float, *, least_gap_s: float | None = None) -> None:
        """`least_gap_s` lets a shorter silence than usual count, for as long as deliveries are steady."""
        self._fs = fs
        self._least_gap_s = least_gap_s or _STALL_S
        self._stall_s = _STALL_S
        self._next_index = 0
        self._placed_s: float | None = None
        self._held: list[Floats] = []
        self._held_count = 0
        self._lost_s = 0.0
        self._check = (0.0, 0)
        self._marks: deque[tuple[float, int]] = deque(maxlen=_RATE_WINDOW_S)
        self.measured_fs: float | None = None

    def resume(self, index: int, arrived_s: float) -> None:
        """Go on after `index` samples that another clock has numbered."""
        self._next_index, self._placed_s = index, arrived_s

    def place(self, samples: Floats, arrived_s: float) -> list[tuple[int, Floats]]:
        """The packets that can be numbered by now, each with the number of its first sample."""
        fs = self.measured_fs or self._fs
        self._held.append(samples)
        self._held_count += samples.shape[1]
        missing_s = 0.0 if self._placed_s is None else arrived_s - self._placed_s - self._held_count / fs
        eased_s = self._stall_s * math.exp(-samples.shape[1] / fs / _RATE_WINDOW_S)
        self._stall_s = min(max(eased_s, -3 * missing_s, self._least_gap_s), _STALL_S)
        if missing_s > self._stall_s:
            # Delays only ever add, so the least that was missing is the best measure of a loss.
            self._lost_s = missing_s if len(self._held) == 1 else min(self._lost_s, missing_s)
            if not self._has_settled(arrived_s, fs):
                return []
            self._next_index += round(self._lost_s * fs)
            self._marks.clear()
        placed = []
        for held in self._held:
            placed.append((self._next_index, held))
            self._next_index += held.shape[1]
        self._held, self._held_count, self._placed_s = [], 0, arrived_s
        self._measure(arrived_s)
        return placed

    def _has_settled(self, arrived_s: float, fs: float) -> bool:
        """Whether samples come at their usual pace again, not in a burst."""
        since_s, count = self._check
        if len(self._held) > 1:
            if arrived_s - since_s < _SETTLE_S:
                return False
            if (self._held_count - count) / fs < 1.5 * (arrived_s - since_s):
                return True
        self._check = (arrived_s, self._held_count)
        return False

    def _measure(self, arrived_s: float) -> None:
        if self._marks and arrived_s - (marked_s := self._marks[-1][0]) < 1:
            if arrived_s - marked_s < _ONE_DELIVERY_S:
                self._marks[-1] = (marked_s, self._next_index)
            return
        self._marks.append((arrived_s, self._next_index))
        if len(self._marks) >= _MIN_RATE_WINDOW_S:
            marks = list(self._marks)
            pairs = zip(marks, marks[len(marks) // 2 :], strict=False)
            rate = statistics.median((late[1] - early[1]) / (late[0] - early[0]) for early, late in pairs)
            # Further off, it is a replay at speed or a wrong `fs`, not a slow crystal or loop.
            self.measured_fs = round(rate, 1) if 0.8 <= rate / self._fs <= 1.25 else None
