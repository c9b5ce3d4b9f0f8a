"""The incremental R-peak detector."""

import math
from copy import deepcopy
from pathlib import Path
from typing import Any, Final

from models.qrs.evidence import know_no_past, load_layers, weigh
from models.qrs.layout import LAG_SAMPLES, SAMPLES_PER_STEP
from models.qrs.picking import DOUBTFUL_THRESHOLD, REFRACTORY, Peak, as_peaks, know_no_peaks, pick
from models.qrs.wavelets import WaveletBank, transform
from models.signal.arrays import ANALYSIS_HZ, Doubles, Floats
from models.signal.compiling import compiled
from models.weights import shipped

# How many samples must follow an R peak for it to be found.
LOOK_AHEAD: Final = LAG_SAMPLES + 3 * SAMPLES_PER_STEP
_HALF_QRS: Final = 0.04 * ANALYSIS_HZ


@compiled
def _detect(
    conditioned: Floats, taken: int, layers: Any, wavelets: Doubles, past: Any, picker: Any
) -> Doubles:
    return pick(weigh(transform(conditioned, wavelets), (taken + 1) // 2, past[0], past[1], layers), *picker)


class Detector:
    """Conditioned ECG in, R peaks out, the same however the samples are cut. Its stages share one call."""

    def __init__(self, lead_count: int, weights: Path | None = None) -> None:
        self._layers = load_layers(weights or shipped("qrs"))
        self._kept = WaveletBank(lead_count).kept, know_no_past(lead_count), know_no_peaks()
        self._taken = 0
        self._given_until = -math.inf

    def push(self, conditioned: Floats) -> list[Peak]:
        rows = _detect(conditioned, self._taken, self._layers, *self._kept)
        self._taken += conditioned.shape[1]
        return [peak for peak in as_peaks(rows) if peak.position > self._given_until] if len(rows) else []

    def flush(self, padding: Floats) -> list[Peak]:
        """The sure peaks that still wait for their look-ahead, for which `padding` stands in.

        The stream may go on afterwards, and does not give them again.
        """
        peaks = [
            peak._replace(known_at=self._taken)
            for peak in as_peaks(_detect(padding, self._taken, self._layers, *deepcopy(self._kept)))
            if self._given_until < peak.position < self._taken - _HALF_QRS
            and peak.evidence >= DOUBTFUL_THRESHOLD
        ]
        if peaks:
            self._given_until = peaks[-1].position + REFRACTORY
        return peaks
