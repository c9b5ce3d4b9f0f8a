"""The shape of the default network, for its torch form and its compiled form alike."""

from typing import Final

from models.beats.cutting import CONTEXT_FEATURES, FIRST_ATRIAL
from models.beats.timing import TIMING_FEATURES

# What `BeatNetwork.forward` makes of a window's shapes.
INPUT_CHANNELS: Final = 6
# Of each convolution. Each halves the length.
WIDTHS: Final = (32, 32, 48, 48)
KERNELS: Final = (8, 4, 4, 4)
CODE: Final = 96
# The second opinion on N against S is told no shape and no shape's history. By those it would know the
# patient, and learn that patient's annotator.
ATRIAL_COLUMNS: Final = (*range(TIMING_FEATURES), *range(FIRST_ATRIAL, CONTEXT_FEATURES))
ATRIAL_WIDTH: Final = 64
