"""Ventricular episodes through the live analysis, on training records and on held-out ones."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Final

import numpy as np

from models.corpus.noise import read_noise
from models.corpus.split import VF_DATABASES, is_held_out
from models.datasets import Span, list_records, read_record, read_reference
from models.signal.arrays import ANALYSIS_HZ, Floats
from monitor.evaluation.alarm_spans import active_spans
from monitor.evaluation.ec57 import percent
from monitor.evaluation.runs import analyse_record, map_items, model_for
from monitor.evaluation.suite import Options, Table
from stream.events import Alarm

IN_TIME_S: Final = 10.0
_SHORTEST_S: Final = 10.0
_LEAD_IN_S: Final = 120.0
_LONGEST_WAIT_S: Final = 60.0

CAVEAT: Final = (
    "Two thirds of these records are training data. The held-out ones trained no weights, but the limits "
    "were chosen with them in view."
)


@dataclass(frozen=True, slots=True)
class Detection:
    record: str
    episode: Span
    delay_s: float
    """From the onset until vf or vt is active: 0 if it already was, infinite if it never is."""
    vf_delay_s: float = math.inf
    """The same for vf alone."""


def detect_episodes(options: Options, *, with_vt: bool, snr_db: float | None = None) -> list[Detection]:
    names = options.pick(
        name for database in VF_DATABASES for name in list_records(database) if _episodes(name, with_vt)
    )
    work = partial(_detect, options.model, options.device, with_vt, snr_db)
    return [detection for found in map_items(work, names, options) for detection in found]


def held_out(detections: Sequence[Detection]) -> list[Detection]:
    return [each for each in detections if is_held_out(each.record)]


def share_within(detections: Sequence[Detection], limit_s: float = _LONGEST_WAIT_S) -> float:
    """In per cent."""
    return percent(sum(each.delay_s <= limit_s for each in detections), len(detections))


def episode_table(title: str, detections: Iterable[Detection]) -> Table:
    rows = [
        {
            "record": each.record,
            "held out": "yes" if is_held_out(each.record) else "no",
            "rhythm": each.episode.name,
            "onset s": round(each.episode.start_s, 1),
            "length s": round(each.episode.stop_s - each.episode.start_s, 1),
            "delay s": round(each.delay_s, 1) if math.isfinite(each.delay_s) else "missed",
        }
        for each in detections
    ]
    return Table(title=title, rows=rows)


def alarm_delay_s(alarms: Sequence[Alarm], episode: Span, kinds: Sequence[str] = ("vf", "vt")) -> float:
    deadline_s = min(episode.stop_s, episode.start_s + _LONGEST_WAIT_S)
    delays_s = [
        max(span.start_s - episode.start_s, 0.0)
        for span in active_spans(alarms)
        if span.name in kinds and span.start_s <= deadline_s and span.stop_s > episode.start_s
    ]
    return min(delays_s, default=math.inf)


def add_noise(samples: Floats, noise: Floats, snr_db: float) -> Floats:
    """Mix at the analysis rate, with powers as in the Noise Stress Test.

    The signal's is its complexes' peak-to-peak size squared, over 8; the noise's is its variance within a
    second. vfdb marks no beats, so that size is the median over pieces of 1.5 s.
    """

    def pieces(lead: Floats, seconds: float) -> Floats:
        length = round(seconds * ANALYSIS_HZ)
        return lead[: len(lead) // length * length].reshape(-1, length)

    noisy = samples.copy()
    for lead, channel in zip(noisy, noise, strict=False):
        signal_power = np.nanmedian(np.ptp(pieces(lead, 1.5), axis=1)) ** 2 / 8
        gain = math.sqrt(signal_power / pieces(channel, 1).var(axis=1).mean() / 10 ** (snr_db / 10))
        lead += gain * np.resize(channel, len(lead))
    return noisy


def _episodes(name: str, with_vt: bool) -> list[Span]:
    reference = read_reference(name)
    spans = [*reference.vf, *(span for span in reference.rhythms if with_vt and span.name == "VT")]
    return [span for span in spans if span.stop_s - span.start_s >= _SHORTEST_S]


def _detect(model: str, device: str, with_vt: bool, snr_db: float | None, name: str) -> list[Detection]:
    record, episodes = read_record(name), _episodes(name, with_vt)
    if snr_db is not None:
        record = replace(record, samples=add_noise(record.samples, read_noise("em", held_out=True), snr_db))
    start_s = max(0, int(min(span.start_s for span in episodes) - _LEAD_IN_S))
    stop_s = max(span.start_s for span in episodes) + _LONGEST_WAIT_S
    excerpt = replace(
        record, samples=record.samples[:, round(start_s * record.fs) : round(stop_s * record.fs)]
    )
    alarms = analyse_record(excerpt, model_for(model, device)).alarms
    moved = [Span(span.start_s - start_s, span.stop_s - start_s, span.name) for span in episodes]
    return [
        Detection(name, span, alarm_delay_s(alarms, inside), alarm_delay_s(alarms, inside, ["vf"]))
        for span, inside in zip(episodes, moved, strict=True)
    ]
