"""The signal stages, and their state for one unbroken stretch of a sensor's ECG.

A stage runs for all the sensors that are due before the next stage begins, and has at most one network.
So its code and its weights stay in the processor's cache from one sensor to the next.
"""

import math
from collections.abc import Callable, Sequence
from copy import deepcopy
from operator import attrgetter
from typing import Final, TypeAlias

import numpy as np
from msgspec import Struct, field

from models.beats import Cut, WindowCutter
from models.interface import ModelCard
from models.qrs import Detector, Peak
from models.qrs.detector import LOOK_AHEAD
from models.rhythm.features import WINDOW
from models.rhythm.layout import STEP
from models.rhythm.reader import Evidence, RhythmReader
from models.signal.arrays import ANALYSIS_HZ, Doubles, Floats
from models.signal.conditioning import Conditioner
from models.signal.losses import bridge_losses, measure_losses
from stream.observations import TICK_S, Qrs, Tick, Waveform
from stream.signal.buffers import MAX_BLOCK_S, Signal
from stream.signal.ring import RingBuffer
from stream.waveform import WaveformJudge

# The beat before a window, and the longest wait for the window to close.
_CUTTER_REACH_S: Final = 12
_NO_PEAKS: Final = np.empty((0, 2))


class Unlabelled(Struct, frozen=True, gc=False):
    """A window on its way through the model."""

    now_s: float
    t_s: float
    cut: Cut


Finding: TypeAlias = Qrs | Unlabelled | Tick
JudgeMaker: TypeAlias = Callable[[Signal], WaveformJudge]


class Stretch:
    """Each stage's state is an attribute of its own, which no other stage writes to."""

    def __init__(self, signal: Signal, card: ModelCard, make_judge: JudgeMaker) -> None:
        self.signal = signal
        count = len(signal.info.leads)
        model_fits = count >= card.leads_needed
        self.conditioner = Conditioner(count)
        self.conditioned = RingBuffer(count, (_CUTTER_REACH_S + MAX_BLOCK_S) * ANALYSIS_HZ)
        self.detector = Detector(count)
        self.cutter = WindowCutter(
            signal.uniform,
            self.conditioned,
            lead_count=count,
            calibrated=signal.info.calibrated,
            waits_for_fourth_peak=card.waits_for_fourth_peak and model_fits,
            cuts_samples=card.reads_samples,
        )
        self.judge = make_judge(signal)
        self.waveform: Waveform | None = None
        self.reader = RhythmReader(count)
        self.unread_peaks: list[Peak] = []
        # Ticks keep to the whole seconds of the sample clock, and the first has a second to judge.
        self.begin_tick(math.ceil(signal.start_s + 1 - 1e-6) * round(1 / TICK_S))

    def begin_tick(self, number: int) -> None:
        self.tick_number = number
        self.tick_at = round((number * TICK_S - self.signal.start_s) * ANALYSIS_HZ)

    @property
    def now_s(self) -> float:
        return self.seconds(self.signal.uniform.written)

    def seconds(self, count: float) -> float:
        return self.signal.start_s + count / ANALYSIS_HZ

    def unlabelled(self, cut: Cut) -> Unlabelled:
        return Unlabelled(self.seconds(cut.closed_at), self.seconds(cut.position), cut)

    def qrs(self, peak: Peak) -> Qrs:
        return Qrs(now_s=self.seconds(peak.known_at), t_s=self.seconds(peak.position), evidence=peak.evidence)

    def close(self) -> list[Finding]:
        """What can be said of the last beats with the samples that there are."""
        lost = np.full((len(self.signal.info.leads), LOOK_AHEAD), np.nan, np.float32)
        peaks = self.detector.flush(deepcopy(self.conditioner).push(lost))
        self.unread_peaks += peaks
        cuts = [cut for peak in peaks for cut in self.cutter.add(peak)]
        cuts += self.cutter.flush(self.signal.uniform.written)
        return [*map(self.qrs, peaks), *map(self.unlabelled, cuts)]


class _Moment(Struct):
    """A tick on its way through the rhythm network."""

    now_s: float
    whole_second: bool
    waveform: Waveform
    window: Floats
    peaks: Doubles
    lost_s: float
    rhythm: Evidence = Evidence()


class Piece(Struct):
    """One sensor's new samples on their way through the stages."""

    stretch: Stretch
    samples: Floats
    """At the sensor's rate at first, then resampled and conditioned."""
    clock_ratio: float
    skin_contact: bool | None
    peaks: Sequence[Peak] = ()
    moments: list[_Moment] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    error: Exception | None = None
    """What a stage threw. The stages after it pass the piece over."""


_Stage: TypeAlias = Callable[[Sequence[Piece]], None]


def _for_each(work: Callable[[Piece], None]) -> _Stage:
    def stage(pieces: Sequence[Piece]) -> None:
        for piece in pieces:
            if piece.error is None:
                try:
                    work(piece)
                except Exception as error:
                    piece.error = error

    return stage


@_for_each
def _condition(piece: Piece) -> None:
    stretch = piece.stretch
    piece.samples = stretch.conditioner.push(stretch.signal.append(piece.samples))
    stretch.conditioned.append(piece.samples)


@_for_each
def _detect(piece: Piece) -> None:
    piece.peaks = piece.stretch.detector.push(piece.samples)
    for peak in piece.peaks:
        piece.findings.append(piece.stretch.qrs(peak))


@_for_each
def _cut(piece: Piece) -> None:
    cutter, raw = piece.stretch.cutter, piece.stretch.signal.uniform
    cutter.whole_from = raw.whole_from
    cuts: list[Cut] = []
    for peak in piece.peaks:
        cuts += cutter.add(peak)
    for cut in cuts + cutter.advance(raw.written):
        piece.findings.append(piece.stretch.unlabelled(cut))


@_for_each
def _judge(piece: Piece) -> None:
    stretch = piece.stretch
    stretch.unread_peaks += piece.peaks
    while (at := stretch.tick_at) <= stretch.signal.uniform.written:
        whole_second = (stretch.tick_number * TICK_S).is_integer()
        stretch.begin_tick(stretch.tick_number + 1)
        if whole_second or not stretch.waveform:
            stretch.waveform = stretch.judge.judge(stretch.seconds(at))
        piece.moments.append(_gather(stretch, at, whole_second, stretch.waveform))


def _gather(stretch: Stretch, at: int, whole_second: bool, waveform: Waveform) -> _Moment:
    raw, window = stretch.signal.uniform, stretch.conditioned.read(at - WINDOW, at)
    if at < WINDOW:
        bridge_losses(window)
    known = [
        (peak.position - at + WINDOW, peak.evidence) for peak in stretch.unread_peaks if peak.known_at <= at
    ]
    del stretch.unread_peaks[: len(known)]
    lost_count = 0 if at - STEP >= raw.whole_from else measure_losses(raw.read(at - STEP, at))[0]
    peaks = np.array(known) if known else _NO_PEAKS
    return _Moment(stretch.seconds(at), whole_second, waveform, window, peaks, lost_count / ANALYSIS_HZ)


@_for_each
def _read_rhythm(piece: Piece) -> None:
    """The network's weights all but fill the cache, so nothing else is done between its steps."""
    for moment in piece.moments:
        moment.rhythm = piece.stretch.reader.read(moment.window, moment.peaks, moment.lost_s / TICK_S)


@_for_each
def _tick(piece: Piece) -> None:
    for moment in piece.moments:
        piece.findings.append(
            Tick(
                now_s=moment.now_s,
                whole_second=moment.whole_second,
                waveform=moment.waveform,
                rhythm=moment.rhythm,
                lost_s=moment.lost_s,
                clock_ratio=piece.clock_ratio,
                skin_contact=piece.skin_contact,
            )
        )
    # The sort is stable, so at one moment a peak comes before a window, and a tick last.
    if len(piece.findings) > 1:
        piece.findings.sort(key=_BY_TIME)


_STAGES: Final = (_condition, _detect, _cut, _judge, _read_rhythm, _tick)
_BY_TIME: Final = attrgetter("now_s")


def run_stages(pieces: Sequence[Piece]) -> None:
    """Fill in each piece's findings, in the order in which they became known."""
    for stage in _STAGES:
        stage(pieces)
