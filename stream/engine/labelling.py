"""From a model's probabilities to a beat's label."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from models.signal.arrays import ANALYSIS_HZ, Floats
from stream.engine.stretch import Unlabelled
from stream.events import Label
from stream.observations import ARTEFACT_ABOVE, LabelledBeat

LABELS: Final[tuple[Label, ...]] = ("N", "S", "V", "F", "Q")

_CERTAINLY_Q: Final = np.array([0, 0, 0, 0, 1, 0], np.float32)
_UNSURE_BELOW: Final = 0.45


def no_answers(count: int) -> Floats:
    """What stands in for the model's answers when it fails or is too late."""
    return np.tile(_CERTAINLY_Q, (count, 1))


def label_beat(found: Unlabelled, probabilities: Sequence[float]) -> LabelledBeat:
    *of_beats, artefact = probabilities
    likeliest = max(of_beats)
    label: Label | None = LABELS[of_beats.index(likeliest)]
    if artefact > ARTEFACT_ABOVE:
        label = None
    elif not likeliest >= _UNSURE_BELOW * (1 - artefact) or (label != "N" and not found.cut.legible):
        label = "Q"
    return LabelledBeat(
        now_s=found.now_s,
        t_s=found.t_s,
        to_apex_s=(found.cut.apex - found.cut.position) / ANALYSIS_HZ,
        label=label,
        probabilities=tuple(probabilities),
        evidence=found.cut.evidence,
        shape_id=found.cut.shape_id,
        likeness=found.cut.likeness,
        follows_gap=found.cut.follows_gap,
    )
