"""Cuts three-heartbeat multi-lead (THML) windows from a stream of R peaks.

L.-H. Wang et al. (2022) cut from midpoint to midpoint, which needs a fourth R peak. Unless a model asks
for that, the last midpoint is predicted; and a window whose next beat does not come is closed by a time-out.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Final, NamedTuple, TypeAlias

import numpy as np

from models.beats.atria import ATRIAL_FEATURES, describe_atria, know_no_atria
from models.beats.matching import R_COLUMN, SHAPE_LENGTH, SLIDE, scale_to_usual, take_shape
from models.beats.shapes import SHAPE_FEATURES, Known, ShapeMemory, match_shape
from models.beats.timing import TIMING_FEATURES, RrHistory
from models.interface import LEAD_IN_S, BeatWindow
from models.qrs import Peak
from models.qrs.layout import LAG_SAMPLES
from models.signal.arrays import ANALYSIS_HZ, Floats
from models.signal.compiling import any_int, compiled, copy_into
from models.signal.conditioning import Conditioner
from models.signal.doubt import as_doubt
from models.signal.losses import bridge_losses, measure_losses

Reader: TypeAlias = Callable[[int, int], Floats]
"""Gives samples `start:stop` at the analysis rate, with NaN for those that it does not have."""

SHAPE_CHANNELS: Final = 6
# New features go last, so that weights which know fewer still serve.
FIRST_ATRIAL: Final = TIMING_FEATURES + SHAPE_FEATURES + 4
CONTEXT_FEATURES: Final = FIRST_ATRIAL + ATRIAL_FEATURES

_PREDICTED_MIDPOINT: Final = round(0.35 * ANALYSIS_HZ)
_BEFORE_R: Final = 2 * R_COLUMN
_AFTER_R: Final = 2 * (SHAPE_LENGTH - R_COLUMN)
# The next beat is shown only as far as the detector had to see in order to find it.
_NEXT_BEAT_COLUMNS: Final = R_COLUMN + 24
_LONGEST_RR_S: Final = 4.0
_NO_BEAT: Final = -1
# Either the detector has lately been this sure, or beats have fitted their shapes this well.
_LEGIBLE: Final = 0.94


class Cut(NamedTuple):
    window: BeatWindow
    position: float
    """The centre of the complex, refined by laying the beat on its shape. Steady, so intervals use it."""
    apex: float
    """The R peak: the largest deflection of that shape."""
    closed_at: int
    evidence: float
    shape_id: int
    likeness: float
    follows_gap: bool
    legible: bool
    """False if artefact buries the complexes, or the stream ends in this one: then oddness proves nothing."""


class WindowCutter:
    def __init__(
        self,
        read_raw: Reader,
        read_conditioned: Reader,
        *,
        lead_count: int,
        calibrated: bool,
        waits_for_fourth_peak: bool = False,
        cuts_samples: bool = True,
    ) -> None:
        self._read_raw = read_raw
        self._read_conditioned = read_conditioned
        self._calibrated = calibrated
        self._no_samples = None if cuts_samples else np.empty((lead_count, 0), np.float32)
        self._peaks_needed = 3 if waits_for_fourth_peak else 2
        self._open: deque[Peak] = deque()
        self._closed: deque[Peak] = deque(maxlen=2)
        self._now = 0
        self._due: float = math.inf
        """When the oldest open window closes, as far as is known."""
        self._recent_evidence = 1.0
        self._intervals = RrHistory()
        self.shapes = ShapeMemory(lead_count)
        self._atria = know_no_atria(lead_count)
        self.whole_from: float = math.inf
        """A caller that knows that no sample from here on is lost can spare the search for gaps."""

    def relearn(self) -> None:
        self.shapes.forget()
        self._atria = know_no_atria(len(self.shapes.known.trust))

    def add(self, peak: Peak) -> list[Cut]:
        """Take a new peak, and give the windows that closed before it was known."""
        cuts = self.advance(peak.known_at - 1)
        self._open.append(peak)
        self._due = self._find_due()
        return cuts

    def advance(self, now: int) -> list[Cut]:
        """The windows that have closed once `now` samples were read."""
        cuts = []
        while self._due <= now:
            cuts.append(self._close(int(self._due)))
        return cuts

    def flush(self, now: int) -> list[Cut]:
        """The stream has ended: close what is open with what there is."""
        cuts = self.advance(now)
        return cuts + [self._close(now) for _ in range(len(self._open))]

    def _find_due(self) -> float:
        if not self._open:
            return math.inf
        # At 60 bpm or more, the time-out keeps each label within 2 s of its beat.
        patience_s = min(max(1.5 * self._intervals.usual_s + 0.4, 1.9), 3.2) * (self._peaks_needed - 1)
        due = round(self._open[0].position + patience_s * ANALYSIS_HZ)
        if len(self._open) >= self._peaks_needed:
            last = self._open[self._peaks_needed - 1]
            due = max(min(due, round(self._open[1].position) + _PREDICTED_MIDPOINT), last.known_at)
        return max(due, self._open[0].known_at, self._now)

    def _close(self, now: int) -> Cut:
        self._now = now
        peak = self._open.popleft()
        previous = self._closed[-1] if self._closed else None
        following = self._open[0] if self._open else None
        follows_gap = previous is None or self._gap_between(previous.position, peak.position)
        if previous and peak.position - previous.position > _LONGEST_RR_S * ANALYSIS_HZ:
            previous = None
        before_s = (
            math.nan if follows_gap or not previous else (peak.position - previous.position) / ANALYSIS_HZ
        )
        # Without a next beat, the interval is at least as long as the detector has seen.
        until = following.position if following else now - 0.3 * ANALYSIS_HZ
        after_s = (until - peak.position) / ANALYSIS_HZ
        if (not following and after_s < self._intervals.usual_s) or self._gap_between(peak.position, until):
            after_s = math.nan

        timing = self._intervals.describe(before_s, after_s)
        usual_s = self._intervals.usual_s
        self._recent_evidence += 0.15 * (peak.evidence - self._recent_evidence)
        first = round((previous or peak).position) - _BEFORE_R - SLIDE
        shapes, context, (slide, apex, shape_id, likeness, typical_fit) = _describe(
            self._read_conditioned(first, round((following or peak).position) + _AFTER_R + SLIDE),
            now - first,
            (_mark(previous, first), _mark(peak, first), _mark(following, first)),
            # numba takes a plain tuple in half the time.
            tuple(self.shapes.known),
            self._atria,
            timing,
            usual_s if math.isnan(before_s) else before_s,
            usual_s if math.isnan(after_s) else after_s,
            math.sqrt(usual_s * self._intervals.slow_s),
            before_s < 0.72 * self._intervals.slow_s,
            self._recent_evidence,
        )
        window = self._window((previous or peak, peak, following or peak), shapes, context)
        self._closed.append(peak)
        self._due = self._find_due()
        position = max(peak.position + slide, 0.0)
        legible = max(self._recent_evidence, typical_fit) >= _LEGIBLE and now - peak.position >= LAG_SAMPLES
        apex = max(position + apex, 0.0)
        return Cut(window, position, apex, now, peak.evidence, shape_id, likeness, follows_gap, legible)

    def _gap_between(self, start: float, stop: float) -> bool:
        if start >= self.whole_from:
            return False
        span = int(max(start, stop - 30 * ANALYSIS_HZ)), int(max(start, stop))
        return measure_losses(self._read_raw(*span))[1]

    def _window(self, three: tuple[Peak, Peak, Peak], shapes: Floats, context: Floats) -> BeatWindow:
        if self._no_samples is not None:
            return BeatWindow(self._no_samples, 0, (0, 0, 0), self._calibrated, shapes, context)
        first, middle, last = (round(peak.position) for peak in three)
        half_rr = self._intervals.usual_s * ANALYSIS_HZ / 2
        if len(self._closed) == 2 and first != middle:
            half_rr = min((first - self._closed[0].position) / 2, _LONGEST_RR_S * ANALYSIS_HZ / 2)
        lead_in = round(LEAD_IN_S * ANALYSIS_HZ)
        origin = first - round(half_rr) - lead_in
        stop = self._now if last == middle else min(last + _PREDICTED_MIDPOINT, self._now)
        if self._peaks_needed == 3:
            stop = round((last + self._open[1].position) / 2) if len(self._open) > 1 else self._now
        samples = bridge_losses(self._read_raw(origin, stop))
        peaks = (first - origin, middle - origin, last - origin)
        return BeatWindow(samples, lead_in, peaks, self._calibrated, shapes, context)


def _mark(peak: Peak | None, first: int) -> tuple[int, float]:
    """The nearest sample, counted from `first`, and the evidence."""
    return (round(peak.position) - first, float(peak.evidence)) if peak else (_NO_BEAT, 1.0)


@compiled
def _stretch(samples: Floats, now: int, start: int, stop: int) -> Floats:
    """With nothing from after `now`."""
    stretch = np.full((len(samples), stop - start), np.nan, np.float32)
    for lead in range(len(samples)):
        copy_into(stretch[lead], samples[lead, start : max(min(stop, now), start)])
    return bridge_losses(stretch)


@compiled
def _describe(
    conditioned: Floats,
    now: int,
    marks: tuple[tuple[int, float], ...],
    arrays: tuple[Any, ...],
    atria: tuple[Any, ...],
    timing: Floats,
    before_s: float,
    after_s: float,
    sinus_s: float,
    is_early: bool,
    recent_evidence: float,
) -> tuple[Floats, Floats, tuple[float, float, int, float, float]]:
    """For the middle one of three marks: a window's shapes and context, and what `match_shape` gives."""
    shapes = np.zeros((len(conditioned), SHAPE_CHANNELS, SHAPE_LENGTH), np.float32)
    context = np.empty(CONTEXT_FEATURES, np.float32)
    copy_into(context, timing)
    at, evidence = marks[1]
    own = _stretch(conditioned, now, at - _BEFORE_R - SLIDE, at + _AFTER_R + SLIDE)
    known = Known(*arrays)
    match = match_shape(known, own, before_s, after_s, is_early, evidence, shapes, context[TIMING_FEATURES:])
    for channel, (at, _) in ((4, marks[0]), (5, marks[2])):
        if at != _NO_BEAT:
            shape = take_shape(_stretch(conditioned, now, at - _BEFORE_R, at + _AFTER_R), any_int(0))
            for lead in range(len(shape)):
                copy_into(shapes[lead, channel], shape[lead])
    scale_to_usual(shapes, 1)
    shapes[:, 5, _NEXT_BEAT_COLUMNS:] = 0
    for place, evidence in enumerate((marks[0][1], marks[1][1], marks[2][1], recent_evidence)):
        context[TIMING_FEATURES + SHAPE_FEATURES + place] = as_doubt(evidence)
    describe_atria(atria, shapes, (before_s, after_s, sinus_s), match[3], context[FIRST_ATRIAL:])
    return shapes, context, match


def _reader(samples: Floats) -> Reader:
    def read(start: int, stop: int) -> Floats:
        out = np.full((len(samples), stop - start), np.nan, np.float32)
        inside = samples[:, max(start, 0) : max(stop, 0)]
        out[:, max(-start, 0) :][:, : inside.shape[1]] = inside
        return out

    return read


def cut_recording(
    samples: Floats,
    conditioned: Floats,
    peaks: Sequence[Peak],
    *,
    calibrated: bool,
    waits_for_fourth_peak: bool = False,
) -> Iterator[Cut]:
    """One cut for each peak of a whole recording, as the live path would make it."""
    cutter = WindowCutter(
        _reader(samples),
        _reader(conditioned),
        lead_count=len(samples),
        calibrated=calibrated,
        waits_for_fourth_peak=waits_for_fourth_peak,
    )
    for peak in peaks:
        yield from cutter.add(peak)
    yield from cutter.flush(max(samples.shape[1], peaks[-1].known_at if peaks else 0))


def windows_at(
    samples: Floats, peaks: Sequence[float], *, calibrated: bool, waits_for_fourth_peak: bool = False
) -> Iterator[BeatWindow]:
    """One window for each of the given R peaks, in a recording at the analysis rate."""
    # It loads scipy.ndimage, which nothing on the live path needs.
    from models.qrs.marks import centre_marks

    centred = centre_marks(np.array(peaks, float), np.nan_to_num(samples))
    found = [Peak(at, int(at + 0.3 * ANALYSIS_HZ), 1.0) for at in centred.tolist()]
    conditioned = Conditioner(len(samples)).push(samples)
    for cut in cut_recording(
        samples, conditioned, found, calibrated=calibrated, waits_for_fourth_peak=waits_for_fourth_peak
    ):
        yield cut.window
