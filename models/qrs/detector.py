"""The incremental R-peak detector."""

from pathlib import Path
from typing import Any

from models.qrs.evidence import EvidenceStream, weigh
from models.qrs.picking import Peak, PeakPicker, as_peaks, pick
from models.qrs.wavelets import WaveletBank, transform
from models.signal.arrays import Doubles, Floats
from models.signal.compiling import compiled
from models.weights import shipped


@compiled
def _detect(conditioned: Floats, taken: int, wavelets: Doubles, network: Any, picker: Any) -> Doubles:
    return pick(weigh(transform(conditioned, wavelets), (taken + 1) // 2, *network), *picker)


class Detector:
    """Conditioned ECG in, R peaks out, the same however the samples are cut. Its stages share one call."""

    def __init__(self, lead_count: int, weights: Path | None = None) -> None:
        network = EvidenceStream(lead_count, weights or shipped("qrs"))
        self._kept = WaveletBank(lead_count).kept, network.kept, PeakPicker().kept
        self._taken = 0

    def push(self, conditioned: Floats) -> list[Peak]:
        rows = _detect(conditioned, self._taken, *self._kept)
        self._taken += conditioned.shape[1]
        return as_peaks(rows) if len(rows) else []
