"""Filters and order statistics for short rows.

scipy and numpy have them all, and a test holds these to theirs. But they spend some 20 µs a call on their
arguments, which was a quarter of the whole analysis.
"""

import math

import numpy as np

from models.signal.arrays import Doubles, Floats
from models.signal.compiling import compiled, copy_into, median_of, vectorised
from models.signal.losses import has_losses


def bell(sigma: float, *, as_slope: bool = False) -> Doubles:
    """The taps of a Gaussian, or of its derivative."""
    reach = int(4 * sigma + 0.5)
    offsets = np.arange(-reach, reach + 1)
    taps = np.exp(-0.5 * (offsets / sigma) ** 2)
    return np.asarray(taps / taps.sum() * (offsets / sigma**2 if as_slope else 1))


@compiled
def _reflected(row: Doubles, reach: int) -> Doubles:
    """Longer by `reach` at each end, which must be no more than its length."""
    out = np.empty(len(row) + 2 * reach)
    for at in range(len(row)):
        out[reach + at] = row[at]
    for at in range(reach):
        out[reach - 1 - at], out[reach + len(row) + at] = row[at], row[-1 - at]
    return out


@vectorised
def apply_taps(leads: Doubles, taps: Doubles) -> Doubles:
    """A centred, weighted sum along each row."""
    out = np.zeros(leads.shape)
    for lead in range(len(leads)):
        padded, row = _reflected(leads[lead], len(taps) // 2), out[lead]
        for tap in range(len(taps)):
            source, weight = padded[tap:], taps[tap]
            for at in range(len(row)):
                row[at] += weight * source[at]
    return out


@compiled
def slopes_of(leads: Doubles) -> Doubles:
    """Central differences along each row."""
    out = np.empty(leads.shape)
    for lead in range(len(leads)):
        row, slopes = leads[lead], out[lead]
        for at in range(len(row) - 2):
            slopes[at + 1] = (row[at + 2] - row[at]) / 2
        slopes[0], slopes[-1] = row[1] - row[0], row[-1] - row[-2]
    return out


@compiled
def size_of(leads: Doubles) -> Doubles:
    """The root mean square over the leads."""
    out = np.zeros(leads.shape[1])
    for lead in range(len(leads)):
        for at in range(len(out)):
            out[at] += leads[lead, at] ** 2
    for at in range(len(out)):
        out[at] = math.sqrt(out[at] / len(leads))
    return out


@compiled
def first_between(row: Doubles, low: float, high: float) -> int:
    """The place of the first value that is, ends included. 0 if none is."""
    for at in range(len(row)):
        if low <= row[at] <= high:
            return at
    return 0


@compiled
def running_max(row: Doubles, size: int) -> Doubles:
    padded, out = _reflected(row, size // 2), row.copy()
    for shift in range(size):
        source = padded[shift:]
        for at in range(len(out)):
            out[at] = max(out[at], source[at])
    return out


@compiled
def running_median(row: Doubles, size: int) -> Doubles:
    """Mirrored at the ends."""
    count, reach = len(row), size // 2
    padded, out, period = np.empty(count + 2 * reach), np.empty(count), max(2 * count - 2, 1)
    for at in range(len(padded)):
        place = (at - reach) % period
        padded[at] = row[min(place, period - place)]
    for at in range(count):
        out[at] = median_of(padded[at : at + size])
    return out


@compiled
def sort_columns(rows: Floats) -> None:
    """In place, and none may be NaN. Batcher's merge compares whole rows, so all columns sort at once."""
    count, run = len(rows), 1
    while run < count:
        gap = run
        while gap:
            for first in range(gap % run, count - gap, 2 * gap):
                for row in range(first, min(first + gap, count - gap)):
                    if row ^ (row + gap) < 2 * run:
                        low, high = rows[row], rows[row + gap]
                        for at in range(len(low)):
                            low[at], high[at] = min(low[at], high[at]), max(low[at], high[at])
            gap //= 2
        run *= 2


@compiled
def whole_rows(rows: Floats) -> Floats:
    """A copy of those in which nothing is lost."""
    out, count = np.empty(rows.shape, np.float32), 0
    for row in range(len(rows)):
        copy_into(out[count], rows[row])
        count += not has_losses(rows[row])
    return out[:count]


@compiled
def mean_of_rows(rows: Floats) -> Floats:
    """In which what is lost counts as 0."""
    out = np.zeros(rows.shape[1], np.float32)
    for row in range(len(rows)):
        for at in range(len(out)):
            out[at] += rows[row, at] if rows[row, at] == rows[row, at] else np.float32(0)
    for at in range(len(out)):
        out[at] /= len(rows)
    return out


@compiled
def trimmed_mean(rows: Floats, trim: int) -> Floats:
    """Of each column, without its `trim` lowest and highest. The rows are left sorted."""
    sort_columns(rows)
    return mean_of_rows(rows[trim : len(rows) - trim])
