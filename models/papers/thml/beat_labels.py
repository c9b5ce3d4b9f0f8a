"""From a window's class to its middle beat's.

NVN, VNN and NNV are all V windows, but only one has a V in the middle. The paper stops at the window.
"""

from collections.abc import Sequence
from typing import Final

import numpy as np

from models.beats.matching import QRS_START, QRS_STOP
from models.interface import BeatWindow
from models.signal.arrays import Floats

# Channels of `BeatWindow.shapes`.
_USUAL: Final = 1
_THREE_BEATS: Final = [4, 0, 5]
# Both were chosen on DS1.
_ODD_SHARE: Final = 0.7
_EARLY_RATIO: Final = 1.1


def oddness(window: BeatWindow) -> Floats:
    """Leads × three beats: how far each QRS is from the person's usual one. 0 for a beat that never came."""
    complexes = window.shapes[:, :, QRS_START:QRS_STOP]
    first, middle, last = window.peaks
    distances = (complexes[:, _THREE_BEATS] - complexes[:, _USUAL, None]).std(axis=2)
    return np.asarray(distances * [first != middle, True, last != middle], np.float32)


def _middle_is_odd(window: BeatWindow) -> bool:
    """Whether it is about as odd as any of the three."""
    distances = oddness(window).sum(axis=0)
    return bool(distances[1] >= _ODD_SHARE * distances.max())


def _middle_is_early(window: BeatWindow) -> bool:
    """Whether it comes about as soon after its predecessor as any of the three."""
    first, middle, last = window.peaks
    intervals = [2 * (first - window.start), middle - first, last - middle]
    return middle > first and intervals[1] <= _EARLY_RATIO * min(rr for rr in intervals if rr > 0)


def label_middle_beats(probabilities: Floats, windows: Sequence[BeatWindow]) -> Floats:
    """Give to N the probability of each class that the middle beat is unlikely to be the cause of."""
    early = [_middle_is_early(window) for window in windows]
    odd = [_middle_is_odd(window) for window in windows]
    abnormal = probabilities[:, 1:] * np.column_stack((early, odd, odd, odd))
    return np.column_stack((np.maximum(1 - abnormal.sum(axis=1), 0), abnormal)).astype(np.float32)
