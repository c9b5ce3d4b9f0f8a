"""One sensor's alarms: one an episode, cleared with hysteresis, the lesser hidden by the higher."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Final

from msgspec import UNSET
from msgspec.structs import replace

from stream.alarms.policy import HIDDEN_BY, KINDS
from stream.alarms.strips import cut_strip
from stream.events import Alarm, Event
from stream.signal.buffers import Signal

# How much ECG a new analysis gets to find an adopted alarm's condition again. ST and AF need the longest.
_TIME_TO_CONFIRM_S: Final = {"high": 15, "medium": 45, "low": 45, "technical": 15}


@dataclass(slots=True)
class _Episode:
    alarm: Alarm
    seen_s: float
    is_unconfirmed: bool = False
    """It was adopted, and no rule has reported it since."""


class AlarmBoard:
    """Rules `report` a condition for as long as it holds, and the board decides what is said."""

    def __init__(self, sensor: str, run_id: str) -> None:
        self._sensor = sensor
        self._id_prefix = f"{sensor}-{run_id}" if run_id else sensor
        self._raised_count = 0
        self._episodes: dict[str, _Episode] = {}
        self._events: list[Event] = []
        self.signal: Signal | None = None

    def __contains__(self, kind: str) -> bool:
        return kind in self._episodes

    def __bool__(self) -> bool:
        return bool(self._episodes)

    @property
    def is_quiet(self) -> bool:
        """No alarm is active, and no event waits."""
        return not (self._episodes or self._events)

    def has_any(self, kinds: Iterable[str]) -> bool:
        return bool(self._episodes) and not self._episodes.keys().isdisjoint(kinds)

    def among(self, kinds: Collection[str]) -> list[str]:
        """Those that are active, in the given order."""
        return [kind for kind in kinds if kind in self._episodes] if self.has_any(kinds) else []

    def hides(self, kind: str) -> bool:
        return not HIDDEN_BY[kind].isdisjoint(self._episodes)

    def seen_since(self, kind: str, start_s: float) -> bool:
        return kind in self._episodes and self._episodes[kind].seen_s >= start_s

    def report(self, kind: str, now_s: float, onset_s: float, reason: str, probability: float = 1.0) -> None:
        """A condition that is met leaves its alarm active, or one that hides it, or a technical one."""
        if kind in self._episodes:
            self.sustain(kind, now_s)
        elif self.hides(kind):
            return
        elif probability >= KINDS[kind].limit:
            self._raise(kind, now_s, onset_s, reason)
        else:
            doubt = f"{KINDS[kind].title} not raised, as its probability is only {probability:.2f}: {reason}"
            self.report("noisy", now_s, onset_s, doubt)

    def sustain(self, kind: str, now_s: float) -> None:
        """Keep an active alarm, on grounds too weak to raise it."""
        if episode := self._episodes.get(kind):
            episode.seen_s, episode.is_unconfirmed = now_s, False

    def adopt(self, alarm: Alarm) -> None:
        """Carry on, under its own id, an alarm that another board raised."""
        self.clear(alarm.kind, alarm.t, "Raised again under a new id")
        self._episodes[alarm.kind] = _Episode(alarm, alarm.t, is_unconfirmed=True)
        if alarm.kind not in KINDS:
            self.clear(alarm.kind, alarm.t, "This version does not watch for it")

    def active(self) -> list[Alarm]:
        return [episode.alarm for episode in self._episodes.values()]

    def clear(self, kind: str, now_s: float, reason: str) -> None:
        if episode := self._episodes.pop(kind, None):
            t = max(round(now_s, 3), episode.alarm.t)
            self._events.append(replace(episode.alarm, t=t, state="cleared", reason=reason))

    def expire(self, now_s: float) -> None:
        for kind, episode in list(self._episodes.items()):
            if episode.is_unconfirmed and self.signal:
                if now_s - self.signal.start_s > _TIME_TO_CONFIRM_S[episode.alarm.priority]:
                    self.clear(kind, now_s, f"{episode.alarm.reason}; not seen again after the restart")
            elif now_s - episode.seen_s > KINDS[kind].hold_s:
                lasted_s = episode.seen_s - episode.alarm.onset
                self.clear(kind, now_s, f"{episode.alarm.reason}; over after {lasted_s:.0f} s")

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def _raise(self, kind: str, now_s: float, onset_s: float, reason: str) -> None:
        self._raised_count += 1
        alarm = Alarm(
            sensor=self._sensor,
            t=round(now_s, 3),
            id=f"{self._id_prefix}-{self._raised_count}-{kind}",
            kind=kind,
            priority=KINDS[kind].priority,
            state="raised",
            onset=round(min(onset_s, now_s), 3),
            reason=reason,
        )
        strip = cut_strip(self.signal, alarm.onset, now_s) if self.signal else None
        self._events.append(replace(alarm, strip=strip or UNSET))
        for lesser, episode in list(self._episodes.items()):
            if kind in HIDDEN_BY[lesser]:
                self.clear(lesser, now_s, f"{episode.alarm.reason}; gave way to {kind}")
        self._episodes[kind] = _Episode(alarm, now_s)
