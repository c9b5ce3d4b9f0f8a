"""Tells one sender that restarts from two senders that share an id."""

import zlib
from collections import deque
from typing import Final

from stream.frames.frame import Frame
from stream.frames.limits import RefusedError
from stream.signal.timeline import MAX_JUMP_S
from stream.store.records import SILENCE_S

# How far a sender's index may stray, through loss or reordering, and still be its own.
_STRAY_S: Final = 2.0
_TURNS_FOR_CONFLICT: Final = 3
_TAKEOVER_FRAMES: Final = 500


class _Sender:
    def __init__(self, frame: Frame, now_s: float) -> None:
        self._fs, self._leads = frame.fs, frame.leads
        self._is_raw, self._lead_count = frame.unit == "adu", len(frame.samples)
        self.next_index = 0
        self._recent: deque[tuple[int, int, int]] = deque(maxlen=32)
        self.take(frame, now_s)

    def take(self, frame: Frame, now_s: float) -> None:
        self.heard_s = now_s
        if frame.index is not None:
            stop = frame.index + frame.samples.shape[1]
            self.next_index = max(self.next_index, stop)
            self._recent.append((frame.index, stop, _fingerprint(frame)))

    def could_send(self, frame: Frame) -> bool:
        if (frame.unit == "adu") != self._is_raw or len(frame.samples) != self._lead_count:
            return False
        if abs(frame.fs / self._fs - 1) > 0.01 or (
            frame.leads and self._leads and frame.leads != self._leads
        ):
            return False
        if frame.index is None or frame.index == self.next_index:
            return True
        start, stop = frame.index, frame.index + frame.samples.shape[1]
        if (start, stop, _fingerprint(frame)) in self._recent:
            return True
        # Other samples under an index that was used before are neither a repeat nor a late frame.
        contradicts = any(first <= start and stop <= last for first, last, _ in self._recent)
        return not contradicts and abs(start - self.next_index) <= _STRAY_S * frame.fs + (stop - start)


class SenderCheck:
    """A stream that breaks off for another has restarted. Two that take turns are in conflict."""

    def __init__(self) -> None:
        self._owner: _Sender | None = None
        self._rival: _Sender | None = None
        self._rival_frames_in_a_row = 0
        self._turns = 0

    @property
    def in_conflict(self) -> bool:
        return self._turns >= _TURNS_FOR_CONFLICT

    def check(self, frame: Frame, now_s: float) -> None:
        """Raises `RefusedError` for a frame that must be kept from the analysis."""
        owner, rival = self._owner, self._rival
        if owner is None:
            self._owner = _Sender(frame, now_s)
        elif owner.could_send(frame):
            owner.take(frame, now_s)
            if rival:
                self._turns += self._rival_frames_in_a_row > 0
                self._rival_frames_in_a_row = 0
                if now_s - rival.heard_s > SILENCE_S:
                    self._rival, self._turns = None, 0
        else:
            self._check_stranger(frame, owner, now_s)

    def _check_stranger(self, frame: Frame, owner: _Sender, now_s: float) -> None:
        jump_s = 0.0
        if self._rival and self._rival.could_send(frame):
            self._rival.take(frame, now_s)
        else:
            if not self.in_conflict:
                self._turns = 0
            self._rival = _Sender(frame, now_s)
            jump_s = ((frame.index or 0) - owner.next_index) / frame.fs if owner.next_index else 0.0
        self._rival_frames_in_a_row += 1
        if now_s - owner.heard_s > SILENCE_S or self._rival_frames_in_a_row > _TAKEOVER_FRAMES:
            self._owner, self._rival = self._rival, None
            self._rival_frames_in_a_row = self._turns = 0
        if self.in_conflict:
            raise RefusedError("id_conflict", "another sender already uses this id: give each its own")
        if jump_s > MAX_JUMP_S:
            raise RefusedError(
                "index_jump", f"`index` jumped {jump_s / 3600:.0f} h ahead: it must count samples, not time"
            )


def _fingerprint(frame: Frame) -> int:
    return zlib.crc32(frame.samples.tobytes())
