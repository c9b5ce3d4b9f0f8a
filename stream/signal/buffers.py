"""The recent ECG of one sensor, addressed in seconds on its sample clock."""

from dataclasses import dataclass
from typing import Final

from msgspec import Struct

from models.signal.arrays import ANALYSIS_HZ, Floats
from models.signal.resampling import Resampler
from stream.signal.ring import RingBuffer

# How far back any stage may read from its own "now".
HISTORY_S: Final = 60
NATIVE_HISTORY_S: Final = 8
# How far samples may be taken in ahead of the last stage, and of the first.
MAX_BACKLOG_S: Final = 60
MAX_BLOCK_S: Final = 10
# A gap up to this long is filled with NaN, and what was learned of the person is kept.
LONGEST_BRIDGED_GAP_S: Final = 20
# How much ECG is held back while a late frame may still come.
LONGEST_WAIT_S: Final = 1.2


@dataclass(frozen=True, slots=True, kw_only=True)
class StreamInfo:
    fs: float
    leads: tuple[str, ...]
    calibrated: bool
    """Samples are in mV if so, else in raw counts."""
    highpass_hz: float | None = None


class Block(Struct, frozen=True, gc=False):
    """Samples at the sensor's own rate, in order and without repeats.

    A block follows on from the one before, with NaN for what was lost, unless it `opens` a new stretch:
    at the start, after a restart or a long gap, and when the rate, leads or unit change.
    """

    info: StreamInfo
    start_s: float
    samples: Floats
    opens: bool


class Signal:
    """One unbroken stretch of a sensor's ECG. Unfiltered; NaN where lost or out of reach."""

    def __init__(self, info: StreamInfo, start_s: float = 0.0) -> None:
        self.info = info
        self.start_s = start_s
        count = len(info.leads)
        self._resampler = Resampler(info.fs, count)
        kept_s = HISTORY_S + MAX_BACKLOG_S + LONGEST_BRIDGED_GAP_S + LONGEST_WAIT_S + MAX_BLOCK_S
        self.uniform = RingBuffer(count, round(kept_s * ANALYSIS_HZ))
        native_count = round((NATIVE_HISTORY_S + MAX_BLOCK_S + 1) * info.fs)
        self._native = self.uniform if info.fs == ANALYSIS_HZ else RingBuffer(count, native_count)

    def append(self, samples: Floats) -> Floats:
        """Take samples at the sensor's rate, and return the new ones at the analysis rate."""
        self._native.append(samples)
        if self._native is self.uniform:
            return samples
        resampled = self._resampler.push(samples)
        self.uniform.append(resampled)
        return resampled

    def read(self, start_s: float, stop_s: float) -> Floats:
        """Leads × samples at the analysis rate."""
        count = round((stop_s - start_s) * ANALYSIS_HZ)
        stop = round((stop_s - self.start_s) * ANALYSIS_HZ)
        return self.uniform.read(stop - count, stop)

    def read_native(self, start_s: float, stop_s: float) -> Floats:
        """Leads × samples as the sensor sent them."""
        stop = int((stop_s - self.start_s) * self.info.fs)
        return self._native.read(stop - round((stop_s - start_s) * self.info.fs), stop)

    def newest_read_s(self, uniform_count: int) -> float:
        """The newest of the sensor's samples that `uniform_count` resampled ones depend on."""
        return self.start_s + (self._resampler.inputs_needed(uniform_count) - 1) / self.info.fs
