"""What each kind of alarm means to the operator. Rules say only that a condition holds."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Final

from stream.events import Priority


@dataclass(frozen=True, slots=True, kw_only=True)
class Kind:
    priority: Priority
    title: str
    limit: float = 0.0
    """The probability from which a condition is believed. Under it, `noisy` says what was withheld."""
    weighed_s: float = 0.0
    """Where the rhythm network alone raises it: for how long a verdict at the limit must last."""
    hold_s: float = math.inf
    """How long the condition must have been absent for the alarm to clear. If endless, its rule clears it."""
    hides: str = ""
    """Kinds that it clears and keeps from being raised, with all that they hide."""
    advice: str = ""
    """After the AHA's indications for ending an exercise test (Fletcher et al., Circulation 2013)."""


_high, _medium = partial(Kind, priority="high"), partial(Kind, priority="medium")
_low, _technical = partial(Kind, priority="low"), partial(Kind, priority="technical")
_UNMONITORED: Final = "Consider stopping: the ECG cannot be monitored"

# In order of urgency.
KINDS: Final = {
    "vf": _high(
        title="Ventricular fibrillation",
        limit=0.9,
        weighed_s=1.5,
        hold_s=5,
        hides="asystole vt extreme_tachy",
        advice="Stop: ventricular fibrillation or flutter",
    ),
    "asystole": _high(title="Asystole", limit=0.9, hold_s=3, hides="no_heartbeat", advice="Stop: asystole"),
    "vt": _high(
        title="Ventricular tachycardia",
        limit=0.9,
        weighed_s=1,
        hold_s=5,
        hides="wide_qrs svt atrial_flutter v_run bigeminy multiform pvc_rate unmonitored st_unreadable",
        advice="Stop: ventricular tachycardia",
    ),
    "no_heartbeat": _high(
        title="No heartbeat",
        limit=0.9,
        weighed_s=1.5,
        hold_s=3,
        hides="extreme_brady heart_block pause unmonitored st_unreadable",
        advice="Stop: no heartbeat can be seen",
    ),
    "extreme_brady": _high(
        title="Extreme bradycardia",
        limit=0.5,
        hold_s=3,
        hides="hr_limit",
        advice="Consider stopping: extreme bradycardia",
    ),
    "extreme_tachy": _high(
        title="Extreme tachycardia",
        limit=0.5,
        hold_s=3,
        hides="hr_limit",
        advice="Consider stopping: extreme tachycardia",
    ),
    "st_elevation": _medium(
        title="ST elevation", hold_s=15, advice="Stop, unless the lead has Q waves or is V1: ST elevation"
    ),
    "wide_qrs": _medium(
        title="Wide QRS",
        limit=0.85,
        weighed_s=3,
        hold_s=5,
        hides="new_shape",
        advice="Consider stopping: new bundle branch block, or VT that cannot be told from it",
    ),
    "heart_block": _medium(
        title="Heart block",
        limit=0.9,
        weighed_s=1,
        hold_s=15,
        advice="Consider stopping: dropped beats, or a sudden fall of the rate",
    ),
    "st_depression": _medium(
        title="ST depression", hold_s=15, advice="Consider stopping: marked flat or falling ST depression"
    ),
    "v_run": _medium(
        title="Ventricular run",
        limit=0.7,
        hold_s=15,
        hides="couplet r_on_t",
        advice="Consider stopping: a run of ventricular beats",
    ),
    "multiform": _medium(
        title="Multiform PVCs", hold_s=60, advice="Consider stopping: multiform ventricular beats"
    ),
    "svt": _medium(
        title="SVT",
        limit=0.85,
        weighed_s=1.5,
        hold_s=5,
        hides="hr_limit st_unreadable",
        advice="Consider stopping: supraventricular tachycardia",
    ),
    "af": _medium(
        title="Atrial fibrillation",
        limit=0.65,
        hold_s=10,
        hides="atrial_flutter",
        advice="Consider stopping: atrial fibrillation",
    ),
    "atrial_flutter": _medium(
        title="Atrial flutter", limit=0.85, weighed_s=4, hold_s=10, advice="Consider stopping: atrial flutter"
    ),
    "pause": _medium(
        title="Pause", limit=0.5, hold_s=15, advice="Consider stopping: a pause, which may be heart block"
    ),
    "blood_pressure": _medium(
        title="Blood pressure", advice="Consider stopping: the blood pressure is too high, or has fallen"
    ),
    "unmonitored": _medium(title="No beat seen", hold_s=10, advice=_UNMONITORED),
    "hr_limit": _medium(title="Heart rate limit", limit=0.5, hold_s=5, hides="target_hr"),
    "r_on_t": _medium(title="R-on-T PVC", hold_s=30),
    "pvc_rate": _medium(title="Frequent PVCs", hold_s=60),
    "new_shape": _low(title="QRS shape changed", hold_s=15),
    "couplet": _low(title="PVC couplet", limit=0.7, hold_s=30),
    "bigeminy": _low(title="Bigeminy", hold_s=30, hides="trigeminy"),
    "trigeminy": _low(title="Trigeminy", hold_s=30),
    "target_hr": _low(title="Target heart rate", hold_s=30),
    "lead_off": _technical(
        title="Lead off", hold_s=2, hides="unmonitored noisy st_unreadable", advice=_UNMONITORED
    ),
    "signal_lost": _technical(
        title="Signal lost", hold_s=2, hides="unmonitored noisy st_unreadable", advice=_UNMONITORED
    ),
    "noisy": _technical(title="Noisy signal", hold_s=15),
    "st_unreadable": _technical(title="ST unreadable", hold_s=15),
    "overloaded": _technical(title="Monitor overloaded"),
    "analysis_failed": _technical(title="Analysis failed"),
    "interrupted": _technical(title="Monitoring was interrupted", hold_s=30),
    "test_lost": _technical(title="Test could not be resumed"),
    "check_person": _technical(title="Same person?"),
    "recording_failed": _technical(title="Recording failed"),
    "id_conflict": _technical(title="Sensor id used twice"),
    "model_unfit": _technical(title="Model unfit for this ECG"),
}


def _hidden_under(kind: str) -> set[str]:
    return {each for lesser in KINDS[kind].hides.split() for each in (lesser, *_hidden_under(lesser))}


HIDDEN_BY: Final = {
    kind: frozenset(higher for higher in KINDS if kind in _hidden_under(higher)) for kind in KINDS
}
