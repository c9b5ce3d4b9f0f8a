"""What the signal stages hand to the rhythm stage, in the order of `now_s`.

`now_s` is the moment on the sample clock at which a thing became known. A stage that is handed an
observation may read the signal up to its `now_s` and no further, so that results do not depend on framing.
"""

from typing import Final

from msgspec import Struct

from models.rhythm.layout import STEP_S
from models.rhythm.reader import Evidence
from stream.events import Label, Quality

TICK_S: Final = STEP_S
ARTEFACT_ABOVE: Final = 0.5
"""A complex that is more likely than this to be an artefact gets no label."""


class Qrs(Struct, kw_only=True, frozen=True, gc=False):
    """A complex was found. Its `LabelledBeat` follows within about 2 s, and may call it an artefact."""

    now_s: float
    t_s: float
    evidence: float
    """The detector's probability that this is a QRS complex."""


class LabelledBeat(Struct, kw_only=True, frozen=True, gc=False):
    now_s: float
    t_s: float
    to_apex_s: float = 0.0
    """From `t_s`, the centre of the complex, to its R peak."""
    label: Label | None
    """None for an artefact, which is no beat."""
    probabilities: tuple[float, ...]
    """Over `models.interface.CLASSES`: N, S, V, F, Q (paced or unclassifiable), artefact."""
    evidence: float
    shape_id: int
    """Beats of one morphology share it."""
    likeness: float
    """Correlation with the person's usual beat, from -1 to 1."""
    follows_gap: bool
    """Samples were lost since the complex before, so the time between them is no RR interval."""


class LeadQuality(Struct, kw_only=True, frozen=True, gc=False):
    state: Quality
    score: float
    """From 0 (nothing can be read) to 1 (the rhythm can be read, be it VF or asystole)."""
    clean: float = 1.0
    """From 0 to 1: how far the signal stands above the artefact. Shapes can be trusted above 0.5."""
    beating: float = 1.0
    """The probability that the last 4 s show distinct complexes that are no sustained VT."""
    relative_size: float = 1.0
    """Peak to peak in the last 2.5 s, over that of this lead's usual beats."""


class Waveform(Struct, kw_only=True, frozen=True, gc=False):
    """What the trace shows without regard to beats."""

    leads: tuple[LeadQuality, ...]
    vf_probability: float
    """That the last few seconds are ventricular flutter or fibrillation."""
    vt_probability: float = 0.0
    """That they are any sustained ventricular tachyarrhythmia: tachycardia, flutter or fibrillation."""


class Tick(Struct, kw_only=True, frozen=True, gc=False):
    """One every `TICK_S`, beats or not."""

    now_s: float
    whole_second: bool
    waveform: Waveform
    """Judged anew on whole seconds."""
    rhythm: Evidence
    lost_s: float
    """For how much of the time since the last tick every lead was lost."""
    clock_ratio: float = 1.0
    """The sensor's true rate over its label: true bpm = bpm on the sample clock × this."""
    skin_contact: bool | None = None
