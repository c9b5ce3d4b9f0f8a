"""A session as its reviewer left it."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from statistics import fmean
from typing import TYPE_CHECKING, Final, cast

import numpy as np
from msgspec.structs import replace

from monitor.results.corrections import ARTEFACT, Corrections, digest_beats, is_within
from stream.alarms.policy import KINDS
from stream.events import Beat, Label, Vitals

if TYPE_CHECKING:
    from monitor.report.session import Episode, Session

UNREADABLE: Final = "marked unreadable"
_RATE_BEATS: Final = 8
_RATE_SPAN_S: Final = 6
# Beyond this, the artefact between two beats may have hidden others.
_LONGEST_JOINED_RR_S: Final = 2.0


@dataclass(slots=True)
class Review:
    corrections: Corrections = field(default_factory=Corrections)
    monitor_labels: dict[float, Label] = field(default_factory=dict)
    """By time, of the beats that the reviewer labelled."""
    changes: Counter[str] = field(default_factory=Counter)
    """How many beats were given each other label."""
    false_alarms: list["Episode"] = field(default_factory=list)
    signature: tuple[str, datetime] | None = None


def apply_corrections(session: "Session", corrections: Corrections) -> None:
    session.review = Review(corrections)
    if not corrections.entries:
        return
    beats_s = np.array([beat.t for beat in session.beats])
    labels = np.array([beat.label for beat in session.beats], "U1")
    if signature := corrections.signature:
        sign, made = signature
        if sign.beats_digest == digest_beats(beats_s, labels):
            session.review.signature = (sign.name, made)
        else:
            session.remarks.append(f"{sign.name} signed this, but the monitor's output has changed since.")
    corrected, is_given = corrections.relabel(beats_s, labels)
    session.review.changes = Counter(corrected[is_given & (corrected != labels)].tolist())
    session.review.monitor_labels = dict(
        zip(beats_s[is_given].tolist(), labels[is_given].tolist(), strict=True)
    )
    _relabel(session, corrected.tolist(), corrections.unreadable)
    _rate_anew(session, beats_s[corrected == ARTEFACT].tolist())
    _blank(session, corrections.unreadable)
    for episode in list(session.episodes):
        if corrections.is_false(episode.alarm.kind, episode.alarm.onset):
            _withdraw(session, episode)


def _relabel(session: "Session", labels: list[str], unreadable: list[tuple[float, float]]) -> None:
    """The intervals on each side of an artefact are joined. None reaches across an unreadable stretch."""
    starts_s = [start_s for start_s, _ in unreadable]
    beats: list[Beat] = []
    skipped: list[float | None] = []
    for beat, label in zip(session.beats, labels, strict=True):
        if label == ARTEFACT:
            skipped.append(beat.rr)
            continue
        rr = beat.rr
        if skipped:
            known = [each for each in (*skipped, rr) if each is not None]
            is_whole = len(known) > len(skipped) and sum(known) <= _LONGEST_JOINED_RR_S
            rr = round(sum(known), 4) if is_whole else None
        if not beats or bisect_right(starts_s, beats[-1].t) != bisect_right(starts_s, beat.t):
            rr = None
        confidence = 1.0 if beat.t in session.review.monitor_labels else beat.confidence
        beats.append(replace(beat, label=cast(Label, label), rr=rr, confidence=confidence))
        skipped = []
    session.beats = beats


def _rate_anew(session: "Session", artefacts_s: list[float]) -> None:
    """Where an artefact went into the monitor's rate."""
    beats_s = [beat.t for beat in session.beats]
    for place, vitals in enumerate(session.vitals):
        start_s = vitals.t - _RATE_SPAN_S
        if vitals.hr is None or bisect_right(artefacts_s, start_s) == bisect_right(artefacts_s, vitals.t):
            continue
        recent = session.beats[bisect_right(beats_s, start_s) : bisect_right(beats_s, vitals.t)]
        intervals_s = [beat.rr for beat in recent if beat.rr][-_RATE_BEATS:]
        hr = round(60 / fmean(intervals_s), 1) if len(intervals_s) >= 2 else None
        session.vitals[place] = replace(vitals, hr=hr)


def _blank(session: "Session", spans: list[tuple[float, float]]) -> None:
    def blanked(vitals: Vitals) -> Vitals:
        status = vitals.exercise and replace(
            vitals.exercise, st=(), dfa_alpha1=None, dfa_alpha1_detrended=None, rmssd_ms=None
        )
        return replace(vitals, hr=None, rhythm=UNREADABLE, judged=False, stop_advice=(), exercise=status)

    inside = is_within([vitals.t for vitals in session.vitals], spans)
    session.vitals = [
        blanked(each) if hit else each for each, hit in zip(session.vitals, inside, strict=True)
    ]
    inside = is_within([average.t for average in session.averages], spans)
    session.averages = [each for each, hit in zip(session.averages, inside, strict=True) if not hit]


def _withdraw(session: "Session", episode: "Episode") -> None:
    """A false alarm takes its advice with it, and the name that it gave the rhythm."""
    session.episodes.remove(episode)
    session.review.false_alarms.append(episode)
    kind, stop_s = episode.alarm.kind, episode.cleared_s or session.stop_s
    advice = KINDS[kind].advice if kind in KINDS else ""
    for place, vitals in enumerate(session.vitals):
        if episode.alarm.onset <= vitals.t <= stop_s + 1:
            session.vitals[place] = replace(
                vitals,
                rhythm="unknown" if vitals.rhythm == kind else vitals.rhythm,
                stop_advice=tuple(each for each in vitals.stop_advice if each != advice),
            )
