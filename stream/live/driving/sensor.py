"""One sensor's place in the pipeline: what waits for the engine, and where the results go."""

import math
import secrets
import time
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Final

from msgspec.structs import replace

from models.interface import ModelCard
from stream.commands import AddNote, Admit, Command, Configure, Measure, Rest, Standby, Start
from stream.engine import Absence, Checkpoint, Input
from stream.engine.handover import settings_after
from stream.events import IN_TEST, Alarm, Event, Phase, Station, Vitals
from stream.frames.frame import Frame
from stream.live.driving.inheritance import Inheritance
from stream.live.driving.technical import TechnicalAlarms
from stream.live.intake.absence import AbsenceMeter
from stream.live.intake.inbox import NOTHING_WAITS, Inbox, Stamp
from stream.live.intake.pace import Pace
from stream.live.intake.senders import SenderCheck
from stream.live.publishing.traces import Trace
from stream.live.saving.checkpoints import SavedSensor
from stream.live.saving.files import Outcome
from stream.live.saving.saver import Journal
from stream.signal.buffers import Block
from stream.store import StoreWriter
from stream.store.records import SILENCE_S
from stream.store.writer import utc_now

OVERLOADED_AFTER_S: Final = 3.0
DROP_FRAMES_AFTER_S: Final = 8.0
# The most ECG that one input holds, so that a fast replay holds nobody up.
_INPUT_S: Final = 5.0
_CHECKPOINT_EVERY_S: Final = 4.0


class LiveSensor:
    """Times are on the monotonic clock, but for `alarms.clock_s`."""

    def __init__(self, past: Inheritance, writer: StoreWriter, journal: Journal, card: ModelCard) -> None:
        self.name = past.status.sensor
        self.status = past.status
        self.configured = past.configured
        # As of the commands that were taken. `status` follows once the engine has carried them out.
        self.is_standing_by = past.status.standby
        for _, command in past.checkpoint.waiting_commands if past.checkpoint else ():
            if isinstance(command, Admit | Standby):
                self.is_standing_by = isinstance(command, Standby)
        self.inbox = Inbox()
        self.trace = Trace(self.name)
        self.journal = journal
        self.alarms = TechnicalAlarms(self.name, past.clock_s, past.technical_alarms)
        self.alarms.is_standing_by = past.status.standby
        self.absence = AbsenceMeter(time.monotonic() - past.absent_s)
        self.run_id = ""
        """Of its analysis, so that answers for an earlier one can be told."""
        self.unanswered: deque[Stamp] = deque()
        """For each window that is with the model."""
        self.newest = NOTHING_WAITS
        """Of the inputs that were taken."""
        self.saved: SavedSensor | None = None
        self.silent_s = 0.0
        self.frames_dropped = 0
        self._writer = writer
        self._card = card
        self._senders = SenderCheck()
        self._pace = Pace(was_live=past.was_live)
        self._analysed_s = 0.0
        self._sampled_s = self._checkpoint_due_s = -math.inf
        self._has_changed = False
        self._test_figures: object = None
        has_clock = past.checkpoint is not None and past.checkpoint.position is not None
        is_in_test = past.checkpoint is not None and past.checkpoint.test.clock.phase in IN_TEST
        self._was_interrupted = has_clock and (is_in_test or not past.status.signal_lost)
        if has_clock:
            self.absence.begin(at_least_s=past.least_absence_s)

    def wait_s(self, now_s: float) -> float:
        """How long the oldest ECG has been here without being judged."""
        return 0.0 if self.is_idle else max(now_s - self._oldest.arrived_s, 0.0)

    def lag_s(self, now_s: float) -> float:
        """The wait, as far as it is ours. A replay that outruns us is not overload."""
        if self.is_idle:
            return 0.0
        return max(now_s - (self._oldest.arrived_s if self._pace.is_live else self._oldest.due_s), 0.0)

    def frame_age_s(self, now_s: float) -> float | None:
        """None while the vitals say nothing of the present."""
        is_current = self._analysed_s and self.wait_s(now_s) < OVERLOADED_AFTER_S
        return round(now_s - self._sampled_s, 2) if is_current else None

    @property
    def is_idle(self) -> bool:
        return not (self.unanswered or self.inbox.size_bytes)

    @property
    def has_fallen_silent(self) -> bool:
        return self.silent_s > self._pace.allowed_silence_s and self.is_idle and not self.status.signal_lost

    @property
    def _oldest(self) -> Stamp:
        return min(self.inbox.oldest, self.unanswered[0] if self.unanswered else NOTHING_WAITS)

    def receive_frame(self, frame: Frame, now_s: float) -> None:
        """Raises `RefusedError`."""
        self._senders.check(frame, now_s)
        if self.is_idle:
            self.inbox.caught_up()
        self.inbox.add_frame(frame, now_s)
        self._pace.add(frame.samples.shape[1] / frame.fs, now_s)
        if frame.battery_percent not in (None, self.status.battery_percent):
            self._set_status(battery_percent=frame.battery_percent)

    def take_input(self) -> Input:
        """The next thing for the engine. The inbox must not be empty."""
        stamp = self.inbox.oldest
        self.newest = max(stamp, self.newest) if self.unanswered else stamp
        if self.absence.is_absent or self.status.signal_lost:
            # The commands of a fast replay have no place in real time.
            is_timed = isinstance(self.inbox.peek(), Frame) or self._pace.was_live
            if is_timed and (absent_s := self.absence.take_s(self.inbox)) > 0:
                return Absence(absent_s)
        if self.is_standing_by and _needs_wearer(self.inbox.peek()):
            return self.admit_unnamed()
        item = self.inbox.take(_INPUT_S)
        if isinstance(item, Frame):
            self.absence.end(self.inbox.last_taken.arrived_s)
        else:
            self._note_command(item)
        return item

    def admit_unnamed(self) -> Admit:
        """The input that ends standby."""
        if not self.unanswered:
            now_s = time.monotonic()
            self.newest = Stamp(now_s, now_s)
        self._note_command(Admit())
        return Admit()

    def take_blocks(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            if block.opens:
                self._open_stretch(block)
            duration_s = block.samples.shape[1] / block.info.fs
            self.alarms.clock_s = block.start_s + duration_s
            self._analysed_s += duration_s
            if not self.is_standing_by:
                self.trace.add(block)
                self.journal.unsaved.entries.append(block)
        self._sampled_s, self.silent_s = time.monotonic(), 0.0
        if self.status.signal_lost:
            self._set_status(signal_lost=False)
            self.alarms.on_samples()

    def publish(self, events: Iterable[Event] = ()) -> None:
        """Send the technical alarms that have changed, and then `events`, to the store and the disk."""
        events = [*self.alarms.board.take_events(), *events]
        now = utc_now() if events else ""
        for event in events:
            if type(event) is Station and event.cause in ("admit", "heartbeat", "standby"):
                self._hand_over(is_standby=event.state == "standby")
            event = replace(event, time=now)
            self._writer.add_event(event)
            self.journal.unsaved.entries.append(event)
            if type(event) is Vitals and (test := event.exercise):
                figures = (test.recovery_1min_bpm, test.recovery_2min_bpm, bool(test.st))
                self._has_changed |= figures != self._test_figures
                self._test_figures = figures
            elif type(event) in (Alarm, Phase):
                self._has_changed = True
            elif type(event) is Station:
                self._take_station(event)

    def needs_checkpoint(self, now_s: float) -> bool:
        due_s = self._checkpoint_due_s
        return self._has_changed or (due_s <= now_s and due_s <= self._sampled_s)

    def keep(self, checkpoint: Checkpoint, absent_s: float) -> None:
        """`absent_s` is the time that the engine has been told of since its newest sample."""
        self.publish()
        now_s = time.monotonic()
        self.journal.unsaved.checkpoint = self.saved = SavedSensor(
            checkpoint=checkpoint,
            unix_s=time.time() - (now_s - self.absence.told_until_s) - absent_s,
            was_live=self._pace.was_live,
            technical_alarms=tuple(self.alarms.board.active()),
        )
        self.journal.unsaved.is_urgent |= self._has_changed
        self._has_changed, self._checkpoint_due_s = False, now_s + _CHECKPOINT_EVERY_S

    def begin_run(self) -> str:
        """The id for a new analysis. Whatever the last one had under way is given up."""
        self.run_id = secrets.token_hex(4)
        self.unanswered.clear()
        self._analysed_s = 0.0
        self._has_changed = True
        self._set_status(run_id=self.run_id)
        return self.run_id

    def carry_on(self) -> None:
        """It came from another pipeline with its whole state, and no ECG was missed."""
        self._was_interrupted = False
        self.absence = AbsenceMeter(self.absence.told_until_s)

    def listen(self, listened_s: float) -> None:
        """So much time has passed, not counting stalls of our own."""
        self.silent_s += listened_s
        self._pace.advance(listened_s)

    def lose_signal(self, silent_s: float, why: str) -> None:
        self.silent_s = silent_s
        self._set_status(signal_lost=True)
        self.alarms.on_silence(silent_s, why)

    def check(self, now_s: float) -> None:
        """Raise and clear the alarms that run on the wall clock."""
        alarms, lag_s = self.alarms, self.lag_s(now_s)
        if lag_s <= OVERLOADED_AFTER_S and alarms.board.is_quiet and not self._senders.in_conflict:
            return
        if lag_s > OVERLOADED_AFTER_S:
            alarms.on_overload(f"The analysis is {lag_s:.0f} s behind")
            if now_s - self.inbox.oldest.due_s > DROP_FRAMES_AFTER_S:
                self.drop_frames()
        else:
            alarms.on_keeping_up(now_s)
        alarms.on_senders(in_conflict=self._senders.in_conflict)
        alarms.on_progress(self._analysed_s, self._sampled_s)
        if not self.status.signal_lost:
            alarms.board.expire(alarms.clock_s)
        self.publish()

    def drop_frames(self) -> None:
        count, duration_s = self.inbox.drop_frames()
        if count:
            self.frames_dropped += count
            self.absence.begin(at_least_s=duration_s)

    def refill_store(self) -> None:
        """The store has lost its data, so the history is read back from the recording."""
        self.journal.unsaved.wants_history = True
        if not self.status.signal_lost and not self._was_interrupted:
            self.alarms.on_emptied_store()

    def take_outcome(self, outcome: Outcome) -> None:
        """Of a write to the disk."""
        if outcome.recording_id != self.status.recording_id:
            self._set_status(recording_id=outcome.recording_id)
        if outcome.history:
            since = [each for each in self.journal.unsaved.entries if not isinstance(each, Block | tuple)]
            self._writer.replace_history(self.name, [*outcome.history, *since])
            self._set_status(run_id=secrets.token_hex(4))
        self.alarms.on_write(outcome.failure)

    def remove(self, ecg_alarms: Iterable[Alarm]) -> None:
        self.alarms.on_removal(ecg_alarms)
        self.publish()
        self.journal.unsaved.is_removed = self.journal.unsaved.is_urgent = True
        self._writer.remove_sensor(self.name)

    def _note_command(self, command: Command) -> None:
        self.journal.unsaved.entries.append((command, self.alarms.clock_s))
        self._has_changed |= not (isinstance(command, Measure) and command.is_only_load)
        if isinstance(command, Admit | Standby):
            self.is_standing_by = isinstance(command, Standby)
            self.trace.clear()
            self._note_command(
                Configure(settings=settings_after(self.status.settings, command, self.configured))
            )
        elif isinstance(command, Configure):
            self._set_status(settings=command.settings)
            self._writer.set_settings(self.name, command.settings)
        elif not isinstance(command, AddNote | Measure):
            self.alarms.on_operator()

    def _hand_over(self, *, is_standby: bool) -> None:
        self.alarms.on_handover(is_standby=is_standby)
        self.publish()
        self._writer.forget_person(self.name)
        self.trace.unwatch()
        self._was_interrupted = False
        self._set_status(standby=is_standby, run_id=secrets.token_hex(4))

    def _take_station(self, event: Station) -> None:
        self._has_changed = True
        self._set_status(unconfirmed=event.state == "unconfirmed")
        if event.state == "unconfirmed":
            self.alarms.on_doubt(event.cause, event.since)
        elif event.state == "monitoring":
            self.alarms.on_answer()
            if self.status.signal_lost:
                self.alarms.on_silence(self.silent_s, "")

    def _open_stretch(self, block: Block) -> None:
        info, card, stopped_s = block.info, self._card, self.alarms.clock_s
        if not self._analysed_s and block.start_s < stopped_s - SILENCE_S:
            self._writer.forget_history(self.name)
        self.alarms.clock_s = block.start_s
        self._has_changed = True
        self._set_status(
            fs=info.fs,
            leads=info.leads,
            calibrated=info.calibrated,
            highpass_hz=info.highpass_hz,
            model=card.name if len(info.leads) >= card.leads_needed else "default",
        )
        self.alarms.on_leads(len(info.leads), card)
        if self._was_interrupted:
            self._was_interrupted = False
            self.alarms.on_restart(stopped_s)

    def _set_status(self, **changes: object) -> None:
        self.status = replace(self.status, **changes)
        self._writer.set_status(self.status)


def _needs_wearer(item: Frame | Command) -> bool:
    """A test must never run unwatched because its station was left in standby."""
    return isinstance(item, Rest | Start) or (isinstance(item, Configure) and bool(item.settings.person.key))
