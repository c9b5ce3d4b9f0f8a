"""Learns a person's beat shapes as they come, without labels, and which of them is the usual one."""

import math
from dataclasses import astuple, dataclass
from typing import Any, Final, NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from models.beats.matching import SHAPE_LENGTH, SLIDE, apex, blend, correlate, sharpness, take_shape
from models.signal.arrays import Doubles, Floats
from models.signal.compiling import compiled, copy_into, place_of_highest
from models.signal.doubt import as_doubt
from models.signal.records import as_records

SHAPE_FEATURES: Final = 20
_SLOTS: Final = 8
_MEMORY_BEATS: Final = 50
_SLOWEST_PACE: Final = 0.06


@dataclass(slots=True)
class _Cluster:
    id: int = -1
    count: int = 0
    weight: float = 0.0
    lateness: float = 0.0
    """Mean log of the interval before over the one after: ectopic shapes come early."""
    rr_s: float = 1.0
    sharpness: float = 1.0


@dataclass(slots=True)
class _Course:
    """What is known of the beats so far, whatever their shapes."""

    next_id: int = 0
    usual: int = 0
    typical_fit: float = 0.95
    last_slot: int = 0
    streak: int = 0
    streak_onset: float = 0.0


class SavedShape(Struct, kw_only=True, frozen=True):
    """The usual beat. This is a stored format: add fields with defaults, and rename none."""

    float32_bytes: bytes
    """The shape, and then the shape when it is not early."""
    cluster: _Cluster
    trust: list[float]
    typical_fit: float


class Known(NamedTuple):
    shapes: Floats
    """Slots × leads × samples."""
    sinus: Floats
    """The usual beat when it is not early."""
    clusters: NDArray[Any]
    course: NDArray[Any]
    trust: Doubles
    recent_likeness: Doubles
    """Newest first."""


class ShapeMemory:
    def __init__(self, lead_count: int) -> None:
        self.known = _know_nothing(lead_count, 0)

    def forget(self) -> None:
        self.known = _know_nothing(len(self.known.trust), self.known.course["next_id"][0])

    def save_usual(self) -> SavedShape | None:
        known, course = self.known, _Course(*self.known.course.item())
        cluster = _Cluster(*known.clusters.item(course.usual))
        if not cluster.count:
            return None
        return SavedShape(
            float32_bytes=np.array([known.shapes[course.usual], known.sinus], "<f4").tobytes(),
            cluster=cluster,
            trust=known.trust.tolist(),
            typical_fit=course.typical_fit,
        )

    def restore_usual(self, saved: SavedShape) -> None:
        """In place of all that was learned, so that a restart in VT does not take VT for the usual beat."""
        self.known = known = _know_nothing(len(self.known.trust), saved.cluster.id + 1)
        both = np.frombuffer(saved.float32_bytes, "<f4").reshape(2, *known.sinus.shape)
        known.shapes[0], known.sinus[:] = both
        known.clusters[0] = astuple(saved.cluster)
        known.trust[:] = saved.trust
        known.course["typical_fit"] = saved.typical_fit


def _know_nothing(lead_count: int, next_id: int) -> Known:
    return Known(
        shapes=np.zeros((_SLOTS, lead_count, SHAPE_LENGTH), np.float32),
        sinus=np.zeros((lead_count, SHAPE_LENGTH), np.float32),
        clusters=as_records(_Cluster(), _SLOTS),
        course=as_records(_Course(next_id), 1),
        trust=np.full(lead_count, 0.9),
        recent_likeness=np.ones(4),
    )


@compiled
def match_shape(
    known: Known,
    stretch: Floats,
    before_s: float,
    after_s: float,
    is_early: bool,
    evidence: float,
    channels: Floats,
    features: Floats,
) -> tuple[float, float, int, float, float]:
    """Compare a beat with what is known, then learn it. `stretch` has `SLIDE` to spare each side.

    It fills the `features`, and each lead's first `channels`: the beat, the usual beat, the usual beat when
    it is not early, and the beat's own shape. It gives the samples by which the R peak moves when the beat
    is laid on its shape, those from there to the shape's largest deflection, the shape's id, the likeness
    to the usual beat, and how well beats have lately fitted.
    """
    shapes, sinus, clusters, trust = known.shapes, known.sinus, known.clusters, known.trust
    course = known.course[0]
    by_lead, overall = correlate(stretch, shapes, trust)
    slot, slide = divmod(place_of_highest(overall.ravel()), overall.shape[1])
    usual_slide = place_of_highest(overall[course.usual])
    fit, likeness = overall[slot, slide], overall[course.usual, usual_slide]
    threshold = min(max(0.96 - 2.5 * (1 - course.typical_fit), 0.55), 0.88)
    # Near twins would split the usual beat's weight between them.
    if likeness >= threshold and likeness >= fit - 0.03:
        slot, slide, fit = course.usual, usual_slide, likeness
    lead_fits = by_lead[slot, slide]
    if clusters[course.usual].count:
        for lead in range(len(trust)):
            trust[lead] += 0.1 * (max(lead_fits[lead], 0.0) - trust[lead])
        course.typical_fit += 0.05 * (max(fit, 0.5) - course.typical_fit)
    else:
        likeness = 1.0
    exact_slide = 0.0
    if fit < threshold:
        slot, slide = _open_slot(known), SLIDE
    elif fit > 0.85 and 0 < slide < 2 * SLIDE:
        left, right = overall[slot, slide - 1], overall[slot, slide + 1]
        exact_slide = slide - SLIDE + (right - left) / (2 * (2 * fit - left - right) + 1e-12)

    beat, cluster = take_shape(stretch, slide), clusters[slot]
    cluster.count += 1
    pace = max(1 / cluster.count, _SLOWEST_PACE * evidence)
    blend(shapes[slot], beat, lead_fits, pace)
    cluster.sharpness = sharpness(shapes[slot], trust)
    _count_in(clusters, course, slot, before_s, after_s, evidence)
    if _claim(cluster) > 1.15 * _claim(clusters[course.usual]):
        course.usual = slot
        copy_into(sinus.ravel(), shapes[slot].ravel())
    if slot == course.usual and (not is_early or cluster.count == 1):
        blend(sinus, beat, lead_fits, max(pace, 0.12))

    _describe(known, slot, fit, likeness, before_s, features)
    for number, shape in enumerate((beat, shapes[course.usual], sinus, shapes[slot])):
        for lead in range(len(beat)):
            copy_into(channels[lead, number], shape[lead])
    return exact_slide, apex(shapes[slot], trust), cluster.id, likeness, course.typical_fit


@compiled
def _claim(cluster: _Cluster) -> float:
    """To be the usual beat. Being common counts, but in bigeminy only being late and narrow tells."""
    return cluster.weight * math.exp(1.5 * cluster.lateness) * cluster.sharpness


@compiled
def _open_slot(known: Known) -> int:
    """In place of the rarest shape but the usual one."""
    clusters, course, slot = known.clusters, known.course[0], -1
    for other in range(_SLOTS):
        is_spare = other != course.usual or not clusters[other].count
        if is_spare and (slot < 0 or clusters[other].weight < clusters[slot].weight):
            slot = other
    cluster = clusters[slot]
    cluster.id, cluster.count, cluster.weight, cluster.lateness, cluster.rr_s = course.next_id, 0, 0, 0, 1
    known.shapes[slot] = 0
    course.next_id += 1
    return slot


@compiled
def _count_in(
    clusters: NDArray[Any], course: _Course, slot: int, before_s: float, after_s: float, evidence: float
) -> None:
    cluster, usual = clusters[slot], clusters[course.usual]
    pace = max(1 / cluster.count, 0.1)
    cluster.lateness += pace * (min(max(math.log(before_s / after_s), -0.7), 0.7) - cluster.lateness)
    cluster.rr_s += pace * (before_s - cluster.rr_s)
    if slot != course.last_slot:
        course.last_slot, course.streak, course.streak_onset = slot, 0, math.log(before_s / usual.rr_s)
    course.streak += 1
    # A new shape that came with a jump in rate may be VT, which must not become the usual beat.
    suspect = slot != course.usual and usual.count > 4 and cluster.rr_s < min(0.6, 0.9 * usual.rr_s)
    gain = evidence * (0.03 if suspect and course.streak > 2 else 1.0)
    for other in range(_SLOTS):
        clusters[other].weight *= 1 - gain / _MEMORY_BEATS
    cluster.weight += gain


@compiled
def _describe(known: Known, slot: int, fit: float, likeness: float, before_s: float, out: Floats) -> None:
    course, recent = known.course[0], known.recent_likeness
    own, usual, total = known.clusters[slot], known.clusters[course.usual], 1e-9
    for other in range(_SLOTS):
        total += known.clusters[other].weight
    fits = (likeness, fit, course.typical_fit, recent[0], recent[1], recent[2], recent[3])
    recent[0], recent[1], recent[2], recent[3] = likeness, recent[0], recent[1], recent[2]
    for place, value in enumerate(fits):
        out[place] = as_doubt(value)
    for place, value in enumerate(
        (
            1.0 * (slot == course.usual),
            2 * own.weight / total - 1,
            2 * usual.weight / total - 1,
            1 / math.sqrt(own.count),
            1 / math.sqrt(usual.count),
            3 * own.lateness,
            3 * usual.lateness,
            3 * math.log(own.sharpness / usual.sharpness),
            3 * (usual.sharpness - 0.6),
            2 * math.log(own.rr_s / usual.rr_s),
            2 * math.log(before_s / usual.rr_s),
            min(math.log(course.streak), 3.0) / 2,
            2 * course.streak_onset * (slot != course.usual),
        )
    ):
        out[len(fits) + place] = value
