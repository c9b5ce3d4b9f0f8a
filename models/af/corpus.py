"""The series that the AF network learns from. Where there is a signal, the beats are the detector's own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from models.af.features import p_wave_likeness
from models.af.p_waves import POINTS
from models.af.series import UNSCORED, Series, find_series
from models.beats.model import DefaultModel
from models.corpus import NoiseBank
from models.corpus.curves import log_uniform
from models.corpus.others import optional_database
from models.corpus.rhythms import Wave, conducted, draw_waves, paced_times_s, wenckebach
from models.corpus.running import TRAINING_RUNS, Run, read_run
from models.corpus.sources import level, peak_size
from models.corpus.split import is_held_out
from models.datasets import DS1, list_records, read_labels, read_record, read_reference
from models.signal.arrays import ANALYSIS_HZ, Bools, Doubles, Floats
from models.signal.resampling import resample
from models.weights import shipped

_NEIGHBOURS: Final = 21
_SURE_OF_P_WAVES: Final = 0.4
_REGULAR: Final = 0.04
_FEWEST_BEATS: Final = 6
_RUNNING_S: Final = 40
_RUNNING_EVERY_S: Final = 25


@dataclass(frozen=True, slots=True)
class Entry:
    record: str
    kind: str
    """`intervals` (no signal), `holter`, `handheld`, `twelve-lead`, `running` or `made` (from running)."""
    series: Series


def read_corpus(rng: Generator) -> list[Entry]:
    """Without the patients that the rhythm network holds out.

    afdb, MIT-BIH and `svdb` alone give a fair model, so another database that is absent is only warned of.
    """
    reader = _Reader(rng)
    entries = [Entry(name, "intervals", _read_intervals(name)) for name in list_records("afdb")]
    holters = [*(f"mitdb/{record}" for record in DS1), *list_records("svdb")]
    entries += [reader.holter(name) for name in holters if not is_held_out(name)]
    others: tuple[Callable[[], Iterator[Entry]], ...] = (reader.handheld, reader.twelve_leads, reader.running)
    for read in others:
        with optional_database():
            entries += list(read())
    return [entry for entry in entries if len(entry.series) >= _FEWEST_BEATS]


def _marked_af(name: str, beats_s: Doubles) -> Doubles:
    af = np.zeros(len(beats_s))
    for span in read_reference(name).rhythms:
        # afdb's headers give no length, so its last rhythm runs to the last beat. Flutter may be regular or
        # not, so it teaches nothing either way.
        af[beats_s >= span.start_s] = {"AFIB": 1.0, "AFL": UNSCORED}.get(span.name, 0.0)
    return af


def _read_intervals(name: str) -> Series:
    beats_s = read_reference(name, "qrs").beats_s
    count = len(beats_s) - 1
    series = Series(
        np.diff(beats_s),
        np.zeros(count, bool),
        np.ones(count),
        np.ones(count),
        _marked_af(name, beats_s[1:]),
        np.empty((count, 0, POINTS)),
    )
    return series[(series.rr_s > 0.2) & (series.rr_s < 4)]


def _read_samples(name: str) -> Floats:
    record = read_record(name)
    return np.nan_to_num(resample(record.samples, record.fs))


class _Reader:
    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._classifier = DefaultModel(shipped("default"))

    def _entry(self, name: str, kind: str, samples: Floats, af: float) -> Entry:
        series, _ = find_series(samples, self._classifier)
        series.af[:] = af
        return Entry(name, kind, series)

    def holter(self, name: str) -> Entry:
        series, beats_s = find_series(_read_samples(name), self._classifier)
        series.af[:] = _marked_af(name, beats_s)
        if name.startswith("svdb") and len(series):
            series.af[_may_be_af(series)] = UNSCORED
        return Entry(name, "holter", series)

    def handheld(self) -> Iterator[Entry]:
        """Each as it is, and once more with noise, so that noise alone says nothing of the rhythm."""
        noise = NoiseBank()
        for name, (label,) in read_labels("cinc2017").items():
            if is_held_out(name):
                continue
            samples = _read_samples(name)
            yield self._entry(name, "handheld", samples, label == "A")
            if label != "~":
                height, severity = peak_size(level(samples)), log_uniform(self._rng, 0.1, 0.8)
                noisy = noise.disturb(samples[0].astype(np.float64), height, severity, self._rng)
                yield self._entry(name, "handheld", noisy[None].astype(np.float32), label == "A")

    def twelve_leads(self) -> Iterator[Entry]:
        for name, labels in read_labels("chapman").items():
            if not is_held_out(name) and "AF" not in labels:  # AF is this database's word for flutter.
                yield self._entry(name, "twelve-lead", _read_samples(name), "AFIB" in labels)

    def running(self) -> Iterator[Entry]:
        """The runs as they are, and their artefact with the runner's beat in other rhythms."""
        for run in map(read_run, TRAINING_RUNS):
            yield self._entry(run.name, "running", run.samples, 0.0)
            for start_s in run.plain_starts_s(_RUNNING_S)[::_RUNNING_EVERY_S].tolist():
                fibrillates = self._rng.random() < 0.5
                yield self._entry(run.name, "made", self._remade(run, start_s, fibrillates), fibrillates)

    def _remade(self, run: Run, start_s: int, fibrillates: bool) -> Floats:
        rng, length = self._rng, _RUNNING_S * ANALYSIS_HZ
        sinus_s = run.peaks / ANALYSIS_HZ - start_s
        # Out of step with the strides, as another rhythm would be.
        sinus_s = sinus_s[(sinus_s > 0) & (sinus_s < 1.25 * _RUNNING_S)] * rng.uniform(0.8, 1.2)
        shape, rr_s = run.shape_near(start_s + _RUNNING_S), float(np.median(np.diff(sinus_s)))
        if fibrillates:
            times_s = paced_times_s(0, _RUNNING_S, rr_s, rng.uniform(0.11, 0.26), rng)
            waves = [Wave(t_s, shape, "qrst", rr_s) for t_s in times_s]
        elif rng.random() < 0.25:
            waves = wenckebach(sinus_s, shape, int(rng.integers(3, 8)))
        else:
            waves = conducted(sinus_s, shape)
        artefact = run.artefact[:, start_s * ANALYSIS_HZ :][:, :length]
        made = draw_waves(waves, 1, length) + log_uniform(rng, 0.8, 4) * (artefact - np.median(artefact))
        return np.asarray(made, np.float32)


def _may_be_af(series: Series) -> Bools:
    """svdb has AF and no rhythm labels. Only beats that are regular, or have P waves, count as not AF."""
    is_told, likeness = p_wave_likeness(series.describe())
    told = uniform_filter1d(is_told.astype(float), _NEIGHBOURS)
    has_p_waves = uniform_filter1d(likeness, _NEIGHBOURS) > _SURE_OF_P_WAVES * told.clip(0.3)
    steps = np.abs(np.diff(np.log(series.rr_s.clip(0.1)), prepend=0))
    regular = uniform_filter1d((steps < _REGULAR).astype(float), _NEIGHBOURS) > 0.55
    return np.asarray(~has_p_waves & ~regular)
