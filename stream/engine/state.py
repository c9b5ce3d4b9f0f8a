"""All that the engine knows of one sensor. It is plain data, so that a snapshot can hold it."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from msgspec import UNSET
from msgspec.structs import replace

from models.beats.shapes import SavedShape
from models.interface import BeatWindow
from stream.commands import Command
from stream.engine.labelling import label_beat
from stream.engine.standby import Vacancy
from stream.engine.stretch import Finding, Stretch, Unlabelled
from stream.engine.wearer import WearerCheck
from stream.events import Alarm
from stream.exercise import ExerciseTracker
from stream.exercise.measurements import PRESSURE_ALARM, MeasurementLog
from stream.observations import LabelledBeat, Qrs, Tick
from stream.rhythm import RhythmWatch
from stream.settings import Settings
from stream.signal.buffers import Signal, StreamInfo
from stream.signal.timeline import Timeline


class Order(NamedTuple):
    """An operator's command, at its place among the observations."""

    now_s: float
    command: Command


Observation: TypeAlias = Signal | Qrs | LabelledBeat | Tick | Order


class SensorState:
    def __init__(self, sensor: str, settings: Settings, run_id: str) -> None:
        self.sensor = sensor

        # Ahead of the classifier.
        self.timeline = Timeline()
        self.stretch: Stretch | None = None
        self.clock_ratio = 1.0
        self.skin_contact: bool | None = None
        self.last_order_s = 0.0
        self.inherited_beat: SavedShape | None = None
        """The usual beat from a checkpoint, until the first stretch takes it."""
        self.inherited_own_beat = b""
        self.inherited_info: StreamInfo | None = None

        # At the classifier. Whatever follows a window waits for that window's answer.
        self.queue: deque[Signal | Finding | Order] = deque()
        self.answers: deque[Sequence[float]] = deque()

        # After the classifier.
        self.configured: Settings | None = None
        """The station's own settings. Only a driver that has an operator to ask gives them."""
        self.vacancy: Vacancy | None = None
        """In standby."""
        self.judged_signal: Signal | None = None
        self.judged_clock_ratio = 1.0
        self._run_id = run_id
        self._people_count = 0
        self.begin_person(settings)

    def begin_person(self, settings: Settings) -> None:
        """The stages after the classifier start afresh. A new stretch must follow."""
        run_id = f"{self._run_id}.{self._people_count}" if self._people_count else self._run_id
        self._people_count += 1
        self.settings = settings
        self.rhythm = RhythmWatch(self.sensor, settings, run_id)
        self.exercise = ExerciseTracker(self.sensor, settings)
        self.measurements = MeasurementLog(self.sensor, run_id)
        self.wearer = WearerCheck()
        self.last_beat_s: float | None = None
        self.active_alarms: dict[str, Alarm] = {}

    @property
    def backlog_s(self) -> float:
        """How far the newest sample is ahead of the oldest observation that has not been passed on."""
        if not self.queue:
            return 0.0
        oldest = self.queue[0]
        return self.timeline.now_s - (oldest.start_s if isinstance(oldest, Signal) else oldest.now_s)

    def adopt(self, alarm: Alarm) -> None:
        """Before the first frame: carry on an alarm that an earlier analysis raised."""
        (self.measurements.board if alarm.kind == PRESSURE_ALARM else self.rhythm).adopt(alarm)
        self.note_alarm(alarm)

    def note_alarm(self, alarm: Alarm) -> None:
        if alarm.state == "raised":
            self.active_alarms[alarm.id] = replace(alarm, strip=UNSET)
        else:
            self.active_alarms.pop(alarm.id, None)

    def unanswered_windows(self) -> list[BeatWindow]:
        return [item.cut.window for item in self.queue if isinstance(item, Unlabelled)][len(self.answers) :]

    def take_observations(self) -> Iterator[Observation]:
        """As far as the answers reach."""
        queue, answers = self.queue, self.answers
        while queue:
            if not isinstance(item := queue[0], Unlabelled):
                queue.popleft()
                yield item
            elif answers:
                queue.popleft()
                yield label_beat(item, answers.popleft())
            else:
                return
