"""The averaged cycle. It is longer than the beat that ST is read from, to hold a long PR and a long QT."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from models.signal.arrays import Doubles, Floats, Ints
from models.signal.compiling import any_int, compiled, copy_into, median_of, span_of
from models.signal.losses import has_losses
from stream.exercise.averaging import BEAT_LENGTH, R_AT, cut_beats, line_up, mean_beat, remove_baseline
from stream.exercise.filters import trimmed_mean
from stream.exercise.landmarks import find_landmarks

# From 0.44 s before the R peak to 0.68 s after, with room to slide each beat.
PEAK_AT: Final = 110
CYCLE_LENGTH: Final = 280
SLACK: Final = 16
MIN_BEATS: Final = 4
_MAX_ERROR_OF_QRS: Final = 0.04
_SPREAD_FROM, _SPREAD_TO = PEAK_AT - 50, PEAK_AT + 75


@dataclass(frozen=True, slots=True)
class Cycle:
    samples: Doubles
    """Leads × samples, with the R peak at `PEAK_AT`. A lead with too few whole beats is NaN."""
    errors: Doubles
    """The standard error of a sample, for each lead."""
    rr: float
    """In samples."""

    def clean_beat(self) -> Floats:
        """Cut as the beat that ST is read from, and NaN in the leads that are not clean."""
        beat = self.samples[:, PEAK_AT - R_AT :][:, :BEAT_LENGTH]
        are_clean = np.array(list(map(is_clean, self.samples, self.errors)))
        return np.where(are_clean[:, None], beat, np.nan).astype(np.float32)


@compiled
def qrs_size(lead: Doubles) -> float:
    return span_of(lead[PEAK_AT - 40 : PEAK_AT + 40])


@compiled
def is_clean(lead: Doubles, error: float) -> bool:
    return error < _MAX_ERROR_OF_QRS * qrs_size(lead)


def average_cycle(samples: Floats, centres: Ints, rr: float) -> Cycle:
    """Of the beats at `centres`, each of which has a whole cycle and `SLACK` around it. Both are changed."""
    pq_at = find_landmarks(_rough_beat(samples, centres)).pq_at
    return Cycle(*_average(samples, centres, pq_at), rr)


@compiled
def _rough_beat(samples: Floats, centres: Ints) -> Floats:
    """Line the beats up with the middle one, and give their mean, less its median."""
    like, starts = np.empty((len(samples), BEAT_LENGTH), np.float32), np.empty(len(centres), np.int64)
    for lead in range(len(samples)):
        # Only its slopes count, so its level may stay.
        copy_into(like[lead], samples[lead, centres[len(centres) // 2] - R_AT :][:BEAT_LENGTH])
    line_up(samples, centres, like)
    for beat in range(len(centres)):
        starts[beat] = centres[beat] - R_AT
    rough, levels = mean_beat(cut_beats(samples, starts, any_int(BEAT_LENGTH))), np.empty(BEAT_LENGTH)
    for lead in range(len(rough)):
        for at in range(BEAT_LENGTH):
            levels[at] = rough[lead, at]
        median = np.float32(median_of(levels))
        for at in range(BEAT_LENGTH):
            rough[lead, at] -= median
    return rough


@compiled
def _average(samples: Floats, centres: Ints, pq_at: int) -> tuple[Doubles, Doubles]:
    average, errors = np.full((len(samples), CYCLE_LENGTH), np.nan), np.full(len(samples), np.nan)
    starts, knots = np.empty(len(centres), np.int64), np.empty(len(centres), np.int64)
    for lead in range(len(samples)):
        count = 0
        for centre in centres:
            starts[count], knots[count] = centre - PEAK_AT, centre + pq_at - R_AT
            count += not has_losses(samples[lead, starts[count] :][:CYCLE_LENGTH])
        if count < MIN_BEATS:
            continue
        remove_baseline(samples[lead], knots[:count])
        beats, trim = (
            cut_beats(samples[lead : lead + 1], starts[:count], any_int(CYCLE_LENGTH))[0],
            count // 4,
        )
        for at, value in enumerate(trimmed_mean(beats, trim)):
            average[lead, at] = value
        spread = 0.0
        for at in range(_SPREAD_FROM, _SPREAD_TO):
            spread += beats[-1 - trim, at] - beats[trim, at]
        # The quartiles of a normal distribution are 1.35 standard deviations apart.
        errors[lead] = spread / (_SPREAD_TO - _SPREAD_FROM) / 1.35 / count**0.5
    return average, errors
