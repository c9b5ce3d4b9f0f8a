"""An undecimated wavelet transform that carries its state, scaled to each lead's recent QRS size.

B. Wang et al. (2023) locate R peaks on one scale, 22–45 Hz, where wide ventricular beats have little
energy. Four scales are kept here, down to 2 Hz, and the quadratic spline replaces db3 for its short delay.
"""

from typing import Final

import numpy as np
import pywt

from models.signal.arrays import ANALYSIS_HZ, Doubles, Floats
from models.signal.compiling import compiled, ranked

COEFFICIENT_HZ: Final = ANALYSIS_HZ // 2
_SCALES: Final = 4
# The scales, and how the lead's size has lately changed.
CHANNELS: Final = _SCALES + 1

_SMOOTHING: Final = np.array(pywt.Wavelet("rbio3.1").dec_lo) / np.sqrt(2)
_DETAIL: Final = np.array(pywt.Wavelet("haar").dec_hi) * -np.sqrt(2)
_MEMORY: Final = 32
_BLOCK: Final = COEFFICIENT_HZ // 2
_BLOCKS: Final = 10
# What is kept of a lead: each scale's approximations, each block's peak, and six numbers.
_PEAKS_AT: Final = _SCALES * _MEMORY
_NUMBERS_AT: Final = _PEAKS_AT + _BLOCKS
_KEPT: Final = _NUMBERS_AT + 6


@compiled
def transform(samples: Floats, kept: Doubles) -> Floats:
    taken = int(kept[0, -1])
    skip = taken % 2
    out = np.empty((len(samples), (samples.shape[1] - skip + 1) // 2, CHANNELS), np.float32)
    for lead in range(len(samples)):
        memory = kept[lead, :_PEAKS_AT].reshape(_SCALES, _MEMORY)
        peaks, numbers = kept[lead, _PEAKS_AT:_NUMBERS_AT], kept[lead, _NUMBERS_AT:]
        size, slow_size, trend, last_peak = numbers[:4]
        blocks_seen = int(numbers[4])
        for column in range(out.shape[1]):
            count = (taken + 1) // 2 + column
            value = float(samples[lead, skip + 2 * column])
            row = out[lead, column]
            for scale in range(_SCALES):
                memory[scale, count % _MEMORY] = value
                spacing = 1 << scale
                row[scale] = _DETAIL[0] * value + _DETAIL[1] * memory[scale, (count - spacing) % _MEMORY]
                value = 0.0
                for tap in range(len(_SMOOTHING)):
                    value += _SMOOTHING[tap] * memory[scale, (count - tap * spacing) % _MEMORY]

            slot = blocks_seen % _BLOCKS
            peaks[slot] = max(peaks[slot], abs(row[1]), 0.7 * abs(row[2]))
            if blocks_seen < 4:
                size = ranked(peaks)[-1]
            if count % _BLOCK == _BLOCK - 1:
                # A lost or railed lead leaves only the filter's tail: keep the size for its return.
                dying = peaks[slot] < min(0.2 * last_peak, 0.01 * size)
                last_peak = peaks[slot]
                peaks[slot] *= not dying
            if count % _BLOCK == _BLOCK - 1 and peaks[slot] > 0:
                blocks_seen += 1
                # The third tallest of the last 5 s: a spike does not raise it, nor one pause lower it.
                size = ranked(peaks)[-1 - min(blocks_seen // 4, 2)]
                pace = max(1 / blocks_seen, 0.025)
                slow_size += pace * (np.log(size) - slow_size)
                trend = np.tanh((np.log(size) - slow_size) / 2)
                peaks[blocks_seen % _BLOCKS] = 0.0

            for scale in range(_SCALES):
                ratio = 4 * row[scale] / (size + 1e-12)
                # Like a square root far from zero, so that tiny and huge beats both stay legible.
                row[scale] = min(max(ratio / np.sqrt(1 + abs(ratio)), -6.0), 6.0)
            row[_SCALES] = trend
        numbers[0], numbers[1], numbers[2], numbers[3] = size, slow_size, trend, last_peak
        numbers[4], numbers[5] = blocks_seen, taken + samples.shape[1]
    return out


class WaveletBank:
    """Conditioned ECG in; leads × time × `CHANNELS` out, at `COEFFICIENT_HZ`."""

    def __init__(self, lead_count: int) -> None:
        self.kept = np.zeros((lead_count, _KEPT))

    def push(self, conditioned: Floats) -> Floats:
        return transform(conditioned, self.kept)
