"""What every beat classifier is given, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, Protocol

from models.signal.arrays import Floats

# The columns of a model's answer: the AAMI classes, then "this is no beat".
CLASSES: Final = ("N", "S", "V", "F", "Q", "artefact")
# ECG kept ahead of a window, for models that filter before they cut.
LEAD_IN_S: Final = 3.0


@dataclass(frozen=True, slots=True)
class BeatWindow:
    """Three heartbeats on all leads (THML), around the beat to be labelled."""

    samples: Floats
    """Leads × samples at the analysis rate, unfiltered and without NaN, in mV or raw counts.
    The window proper is `samples[:, start:]`. Empty unless the model's card says that it `reads_samples`."""
    start: int
    """Midway between the first beat and the one before it."""
    peaks: tuple[int, int, int]
    """R peaks within `samples`. A neighbour that never came repeats the middle one."""
    calibrated: bool
    shapes: Floats
    """The three beats beside the person's own usual beat: leads × channels × samples."""
    context: Floats
    """RR intervals and what else is known of the beats before."""


@dataclass(frozen=True, slots=True)
class ModelCard:
    name: str
    summary: str
    classes: tuple[str, ...]
    leads_needed: int
    waits_for_fourth_peak: bool
    """Whether its window ends at the measured midpoint, not the predicted one."""
    parameters: int
    mflop_per_beat: float
    trained_on: tuple[str, ...]
    """Record names such as `mitdb/101`."""
    reads_samples: bool = True
    """Whether it reads a window's `samples`. If not, the live path leaves them empty."""


class BeatModel(Protocol):
    """The live path runs it in a thread, unless it has a true `is_compiled`.

    That says that it is quick, cannot hang, and holds the interpreter's lock wherever it runs.
    """

    @property
    def card(self) -> ModelCard: ...

    def classify(self, windows: Sequence[BeatWindow]) -> Floats:
        """Probabilities, windows × `CLASSES`. Windows may come from any mix of sensors."""
        ...
