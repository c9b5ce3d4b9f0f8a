"""Plain measurements on the samples as the sensor sent them, where rails and mains hum are still exact."""

import math

import numpy as np
from msgspec import Struct

from models.signal.arrays import Floats
from models.signal.compiling import compiled, vectorised

# Whole cycles of both mains frequencies, and short enough for a sensor clock that is 2 % off.
_HUM_PIECE_S = 0.2
_RAIL_TOLERANCE = 0.002


class Measures(Struct, frozen=True, gc=False):
    lost_share: float
    """Of the last second."""
    span: float
    """From the lowest sample to the highest."""
    step: float
    """The smallest change between neighbours, which for a quiet lead is one count."""
    pinned_share: float
    """Of samples that stay at the highest or the lowest value."""
    hum_span: float
    """Peak to peak, in the last second."""


def measure(native: Floats, fs: float) -> list[Measures]:
    return [Measures(*row) for row in _measure(native, fs).tolist()]


@compiled
def finite_share(lead: Floats) -> float:
    count = 0
    for at in range(len(lead)):
        count += abs(lead[at]) < np.float32(math.inf)
    return count / len(lead)


@compiled
def _measure(native: Floats, fs: float) -> Floats:
    out = np.zeros((len(native), 5), np.float32)
    for row in range(len(native)):
        lead = native[row]
        last_second = lead[-round(fs) :]
        out[row, 0] = 1 - finite_share(last_second)
        low, high, step = np.float32(math.inf), np.float32(-math.inf), np.float32(math.inf)
        earlier, later = lead[:-1], lead[1:]
        # A lost sample fails every comparison.
        for at in range(len(later)):
            value, change = later[at], abs(later[at] - earlier[at])
            low, high = value if value < low else low, value if value > high else high
            change = change if change > 0 else np.float32(math.inf)
            step = change if change < step else step
        if high <= low:
            continue
        margin = _RAIL_TOLERANCE * (high - low)
        pinned = 0
        for at in range(len(later)):
            value = later[at]
            pinned += (value == earlier[at]) & ((value >= high - margin) | (value <= low + margin))
        out[row, 1], out[row, 2], out[row, 3] = high - low, step, pinned / len(lead)
        out[row, 4] = max(_steady_span(last_second, fs, 50.0), _steady_span(last_second, fs, 60.0))
    return out


@vectorised
def _steady_span(lead: Floats, fs: float, hz: float) -> float:
    """The size of a tone in the piece where it is weakest: hum is in every piece, a QRS is not."""
    length = round(_HUM_PIECE_S * fs)
    tone, turn = np.empty((2, length)), 2 * math.pi * hz / fs
    x, y, cosine, sine = 1.0, 0.0, math.cos(turn), math.sin(turn)
    for at in range(length):
        tone[0, at], tone[1, at] = x, y
        x, y = x * cosine - y * sine, x * sine + y * cosine
    weakest = math.inf
    for start in range(0, len(lead) - length + 1, length):
        piece, total, real, imaginary = lead[start:], 0.0, 0.0, 0.0
        for at in range(length):
            total += piece[at]
        for at in range(length):
            value = piece[at] - total / length
            real, imaginary = real + value * tone[0, at], imaginary + value * tone[1, at]
        power = real * real + imaginary * imaginary
        if math.isfinite(power):
            weakest = min(weakest, 4 * math.sqrt(power) / length)
    return weakest if math.isfinite(weakest) else 0.0
