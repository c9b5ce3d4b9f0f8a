"""More people for the detector and the default model: twelve leads, handheld strips and real running.

Only `edb` has marked beats. The others are model-labelled: in a recording without ectopy, a beat that the
detector is sure of and that looks like the rest is normal, and any other teaches nothing.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Final

import numpy as np

from models.corpus.noise import NoiseBank
from models.corpus.running import TRAINING_RUNS, Run, read_run
from models.corpus.shapes import detect_peaks
from models.corpus.sources import UNSURE, N, Piece, Source, level, load_sources, peak_size, split_records
from models.corpus.split import is_held_out
from models.datasets import list_records, read_labels, read_record
from models.errors import InputError
from models.signal.arrays import ANALYSIS_HZ, Bools, Doubles, Floats
from models.signal.resampling import resample

_log = logging.getLogger(__name__)

_HELD_OUT_EDB: Final = ("sele0112", "sele0166", "sele0303", "sele0411", "sele0609")
_RUNNING_PIECE_S: Final = 100
_MARGIN: Final = round(0.15 * ANALYSIS_HZ)
_QRS_SAMPLES: Final = np.arange(-16, 21)


def load_marked(*, hold_out: bool) -> list[Source]:
    """With `hold_out`, the validation patients are left out, so that choices can be made on them."""
    training, validation = split_records()
    sources = load_sources(training if hold_out else training + validation)
    with optional_database():
        names = list_records("edb")
        sources += load_sources([name for name in names if not (hold_out and name.endswith(_HELD_OUT_EDB))])
    return sources


def load_unmarked(detector: Path) -> tuple[list[Source], NoiseBank]:
    """As labelled by the detector with these weights, and the noise that the runs add to the recorded."""
    runs: list[Run] = []
    sources: list[Source] = []
    with optional_database():
        runs += [read_run(name, detector) for name in TRAINING_RUNS]
        sources += _sharing(8, [piece for run in runs for piece in _running_pieces(run)])
    with optional_database():
        sources += _sharing(14, list(_strips("chapman", {"SB", "SR", "ST"}, detector, spliced_share=1.0)))
    with optional_database():
        sources += _sharing(18, list(_strips("cinc2017", {"N"}, detector, spliced_share=0.5)))
        sources += _sharing(
            4, list(_strips("cinc2017", {"A"}, detector, spliced_share=0.0, fibrillates=True))
        )
    return sources, NoiseBank(runs)


@contextmanager
def optional_database() -> Iterator[None]:
    """MIT-BIH and `svdb` alone give a fair model, so another database that is absent is only warned of."""
    try:
        yield
    except InputError as error:
        _log.warning("training goes on with fewer people, since %s", error)


def names_of(sources: list[Source]) -> list[str]:
    return list(dict.fromkeys(source.name for source in sources))


def _sharing(total: float, sources: list[Source]) -> list[Source]:
    return [replace(source, share=total / len(sources)) for source in sources]


def _look_alike(samples: Floats, peaks: Doubles) -> Bools:
    around = np.clip(peaks[:, None].round().astype(int) + _QRS_SAMPLES, 0, samples.shape[1] - 1)
    complexes = samples[:, around].transpose(1, 0, 2)
    flat = (complexes - complexes.mean(axis=2, keepdims=True)).reshape(len(peaks), -1)
    return np.asarray(np.corrcoef(np.median(flat, axis=0), flat)[0, 1:] > 0.85)


def _unmarked(name: str, samples: Floats, peaks: Doubles, normal: Bools, spliced_share: float) -> Source:
    """A beat may hide in a long interval, or beside one that is not normal, so nothing is learned there."""
    intervals = np.diff(peaks)
    is_plain = normal[1:] & normal[:-1] & (intervals < 1.5 * np.median(intervals))
    scored = np.zeros(samples.shape[1], bool)
    for first, last in zip(peaks[:-1][is_plain], peaks[1:][is_plain], strict=True):
        scored[max(int(first) - _MARGIN, 0) : int(last) + _MARGIN] = True
    whole = Piece(samples, peaks, np.where(normal, N, UNSURE), scored)
    spliced_share *= bool(is_plain[1:-1].all())  # Only a flawless strip lends its beats to another rhythm.
    return Source(name, whole, samples, peak_size(samples), spliced_share=spliced_share)


def _not_premature(peaks: Doubles) -> Bools:
    """Breathing shortens the interval by degrees. An ectopic beat is much earlier than both neighbours."""
    intervals = np.diff(peaks, prepend=2 * peaks[0] - peaks[1])
    return np.asarray(intervals > 0.82 * np.minimum(np.roll(intervals, 1), np.roll(intervals, -1)))


def _strips(
    database: str, rhythms: set[str], detector: Path, *, spliced_share: float, fibrillates: bool = False
) -> Iterator[Source]:
    for name, labels in read_labels(database).items():
        if is_held_out(name) or not rhythms & set(labels) or {"VPB", "APB", "AVB"} & set(labels):
            continue
        record = read_record(name)
        samples = level(resample(record.samples, record.fs))
        peaks, evidence = detect_peaks(samples if len(samples) == 1 else samples[[1, 7, 10]], detector)
        if len(peaks) < 6:
            continue
        normal = (evidence > 0.8) & _look_alike(samples, peaks) & (fibrillates | _not_premature(peaks))
        if normal.mean() >= 0.75:
            yield _unmarked(name, samples, peaks, normal, spliced_share)


def _running_pieces(run: Run) -> Iterator[Source]:
    for start_s in run.plain_starts_s(_RUNNING_PIECE_S)[::_RUNNING_PIECE_S].tolist():
        first, stop = start_s * ANALYSIS_HZ, (start_s + _RUNNING_PIECE_S) * ANALYSIS_HZ
        peaks = run.peaks[(run.peaks >= first) & (run.peaks < stop)]
        normal = run.plain[(peaks / ANALYSIS_HZ).astype(int)] & _not_premature(peaks)
        yield _unmarked(run.name, level(run.samples[:, first:stop]), peaks - first, normal, 0.0)
