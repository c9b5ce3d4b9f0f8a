"""Runs each stage for all the sensors that are due."""

from collections.abc import Iterable, Mapping, Sequence

from msgspec import Struct, field

from models.interface import BeatWindow, ModelCard
from models.signal.arrays import Floats
from stream.commands import Admit, Command, Relearn
from stream.engine.checkpoint import Checkpoint, resume_from, take_checkpoint
from stream.engine.deciding import decide
from stream.engine.inputs import Absence, Flush, Input
from stream.engine.snapshot import restore_state, save_state
from stream.engine.state import Order, SensorState
from stream.engine.stretch import Finding, JudgeMaker, Piece, Stretch, Unlabelled, run_stages
from stream.events import Event
from stream.frames.frame import Frame
from stream.settings import Settings
from stream.signal.buffers import Block, Signal
from stream.waveform import WaveformJudge


class Found(Struct):
    """What one input gave, ahead of the classifier."""

    blocks: Sequence[Block] = ()
    """The new samples, in order, to draw and to record."""
    windows: list[BeatWindow] = field(default_factory=list)
    """To be classified. Their answers go to `Engine.answer`, in order."""
    error: Exception | None = None


class Verdict(Struct):
    events: list[Event] = field(default_factory=list)
    error: Exception | None = None


class Engine:
    """`find` takes inputs, its windows go through a model to `answer`, and `decide` gives the events.

    The model is left to the driver, which may run it in a thread or on a GPU. What one sensor's stage throws
    comes back as that sensor's `error`, and the others go on. Its state is then unsound: replace it.
    Feed a sensor no more while its `backlog_s` is over `MAX_BACKLOG_S`.
    """

    def __init__(self, card: ModelCard, make_judge: JudgeMaker = WaveformJudge) -> None:
        self.sensors: dict[str, SensorState] = {}
        self._card = card
        self._make_judge = make_judge

    def add(self, sensor: str, settings: Settings, run_id: str = "") -> SensorState:
        """Begin to analyse a sensor, or begin anew. `run_id` keeps alarm ids unique between runs."""
        self.sensors[sensor] = state = SensorState(sensor, settings, run_id)
        return state

    def remove(self, sensor: str) -> None:
        self.sensors.pop(sensor, None)

    def save(self, sensor: str) -> bytes:
        """A snapshot: the sensor's whole state, from which `restore` goes on as if it had never stopped."""
        return save_state(self.sensors[sensor], self._card, self._make_judge)

    def restore(self, snapshot: bytes, run_id: str) -> SensorState:
        """Raises `InputError` for a damaged snapshot. Classify the state's `unanswered_windows` next.

        A snapshot from other code or weights is resumed from the checkpoint in it, as the run `run_id`.
        """
        state = restore_state(snapshot, self._card, self._make_judge, run_id)
        self.sensors[state.sensor] = state
        return state

    def checkpoint(self, sensor: str) -> Checkpoint:
        """Only what a test cannot afford to lose. It shares nothing with the state, and is cheap."""
        return take_checkpoint(self.sensors[sensor])

    def resume(self, checkpoint: Checkpoint, run_id: str) -> SensorState:
        """Go on with the test after a gap. Say with an `Absence` how long that was."""
        self.sensors[checkpoint.sensor] = state = resume_from(checkpoint, run_id)
        return state

    def find(self, inputs: Mapping[str, Input]) -> dict[str, Found]:
        """The stages ahead of the classifier, for one input a sensor."""
        results: dict[str, Found] = {}
        due: list[tuple[SensorState, Found]] = []
        for sensor, item in inputs.items():
            state = self.sensors[sensor]
            results[sensor] = found = Found()
            try:
                if type(item) is Admit:
                    _end_stretch(state, found)
                found.blocks = _place(state, item)
            except Exception as error:
                found.error = error
            if found.blocks:
                due.append((state, found))
        # A frame mostly gives one block, but can give several, as when it ends a gap.
        number = 0
        while due:
            self._find_in_blocks(due, number)
            number += 1
            due = [(state, found) for state, found in due if len(found.blocks) > number and not found.error]
        for sensor, item in inputs.items():
            if isinstance(item, Flush) and not (found := results[sensor]).error:
                try:
                    _close_windows(self.sensors[sensor], found)
                except Exception as error:
                    found.error = error
        return results

    def answer(self, sensor: str, probabilities: Floats) -> None:
        """The model's rows for the sensor's oldest unanswered windows."""
        self.sensors[sensor].answers += probabilities.tolist()

    def decide(self, sensors: Iterable[str]) -> dict[str, Verdict]:
        """The stages after the classifier, as far as the answers reach."""
        verdicts: dict[str, Verdict] = {}
        for sensor in sensors:
            state = self.sensors[sensor]
            verdicts[sensor] = verdict = Verdict()
            try:
                decide(state, verdict.events)
            except Exception as error:
                verdict.error = error
        return verdicts

    def _find_in_blocks(self, due: list[tuple[SensorState, Found]], number: int) -> None:
        pieces: list[Piece] = []
        owners: list[tuple[SensorState, Found]] = []
        for state, found in due:
            block = found.blocks[number]
            try:
                stretch = (
                    self._open(state, block, found) if block.opens or not state.stretch else state.stretch
                )
            except Exception as error:
                found.error = error
            else:
                pieces.append(Piece(stretch, block.samples, state.clock_ratio, state.skin_contact))
                owners.append((state, found))
        run_stages(pieces)
        for piece, (state, found) in zip(pieces, owners, strict=True):
            found.error = piece.error
            if piece.findings and not piece.error:
                _enqueue(state, piece.findings, found)

    def _open(self, state: SensorState, block: Block, found: Found) -> Stretch:
        _close_windows(state, found)
        state.stretch = Stretch(Signal(block.info, block.start_s), self._card, self._make_judge)
        state.queue.append(state.stretch.signal)
        if state.inherited_beat and block.info == state.inherited_info:
            state.stretch.cutter.shapes.restore_usual(state.inherited_beat)
            state.stretch.reader.restore_own_beat(state.inherited_own_beat)
        state.inherited_beat = None
        return state.stretch


def _place(state: SensorState, item: Input) -> Sequence[Block]:
    timeline = state.timeline
    match item:
        case Frame():
            blocks = timeline.place(item)
            if timeline.info:
                state.clock_ratio = (item.measured_fs or item.fs) / timeline.info.fs
            state.skin_contact = item.skin_contact
            return blocks
        case Flush():
            return timeline.flush()
        case Absence():
            timeline.absent_s += item.duration_s
        case _:
            _order(state, item)
    return ()


def _order(state: SensorState, command: Command) -> None:
    if isinstance(command, Relearn):
        state.inherited_beat = None
        if state.stretch:
            state.stretch.cutter.relearn()
            state.stretch.reader.relearn()
    read_s = state.stretch.now_s if state.stretch else state.timeline.now_s
    state.last_order_s = max(state.last_order_s, read_s + state.timeline.absent_s)
    state.queue.append(Order(state.last_order_s, command))


def _close_windows(state: SensorState, found: Found) -> None:
    if state.stretch:
        _enqueue(state, state.stretch.close(), found)


def _end_stretch(state: SensorState, found: Found) -> None:
    """The signal stages have learned one person's beat, and must not judge the next by it."""
    _close_windows(state, found)
    state.stretch = state.inherited_beat = None


def _enqueue(state: SensorState, findings: Sequence[Finding], found: Found) -> None:
    state.queue += findings
    found.windows += [item.cut.window for item in findings if type(item) is Unlabelled]
