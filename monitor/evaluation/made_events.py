"""Dangerous rhythms in real running. No such recording is public, so each is made from real parts.

A case is a minute of a true recording, and then its artefact with another heart added.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Final

import numpy as np
from numpy.random import Generator

from models.corpus import rhythms
from models.corpus.curves import ramp, replay
from models.corpus.episodes import RecordedEpisode, read_episodes
from models.corpus.rhythms import Wave, conducted, draw_waves, paced_times_s, ventricular_run
from models.corpus.running import HELD_OUT_RUNS, read_run
from models.corpus.shapes import Shape, cut_shapes
from models.corpus.sources import level
from models.corpus.split import VF_DATABASES, is_held_out
from models.datasets import Record, list_records, read_record, read_reference
from models.qrs.marks import centre_marks
from models.signal.arrays import ANALYSIS_HZ, Doubles
from models.signal.resampling import resample

ONSET_S: Final = 60
_CASE_S: Final = 95
_LENGTH: Final = _CASE_S * ANALYSIS_HZ
_LEAD_IN_S: Final = 20 * 60
_LEAST_BPM: Final = 140
_MOST_A_RECORD: Final = 8
_FALLS_AFTER_S: Final = 10


@dataclass(frozen=True, slots=True)
class Stretch:
    record: str
    start_s: int


@dataclass(frozen=True, slots=True)
class Donors:
    """The records that lend beats."""

    ventricular: tuple[str, ...]
    left_bundle: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class _Runner:
    """The heart that an event takes over from."""

    own: Shape
    before_s: float
    sinus_s: Doubles
    donors: Donors
    rng: Generator

    @property
    def rr_s(self) -> float:
        return rhythms.cycle_of(self.sinus_s)

    def borrow(self, records: Sequence[str], symbol: str) -> Shape:
        shapes = _beats_of(records[int(self.rng.integers(len(records)))], symbol)
        first_lead = shapes[self.rng.integers(len(shapes))].seen_from(
            np.eye(2)[:1] * self.rng.choice([-1, 1])
        )
        return first_lead.sized(self.own.heights * self.rng.uniform(0.7, 1.3))

    def paced(self, rr_s: float, spread: float = 0.005) -> Doubles:
        return paced_times_s(self.before_s + rr_s, _CASE_S, rr_s, spread, self.rng)


def find_stretches(count: int) -> list[Stretch]:
    """The most disturbed that are still plain, of people and runs that no weights were trained on."""
    found = []
    for name in (*HELD_OUT_RUNS, *list_records("treadmill")):
        run = read_run(name)
        disturbance = {
            int(start_s): float(np.median(run.disturbance[start_s + ONSET_S : start_s + _CASE_S]))
            for start_s in run.plain_starts_s(_CASE_S, _LEAST_BPM)
            if run.plain[start_s + ONSET_S - 2 : start_s + ONSET_S + 20].all()
        }
        chosen: list[int] = []
        for start_s in sorted(disturbance, key=disturbance.__getitem__, reverse=True):
            if len(chosen) < _MOST_A_RECORD and all(abs(start_s - other) >= _CASE_S for other in chosen):
                chosen.append(start_s)
        found += [(disturbance[start_s], Stretch(name, start_s)) for start_s in chosen]
    return [stretch for _, stretch in sorted(found, key=lambda pair: -pair[0])[:count]]


def make_case(stretch: Stretch, event: str, donors: Donors, seed: int) -> Record:
    run, start = read_run(stretch.record), stretch.start_s * ANALYSIS_HZ
    beats_s = (run.peaks - start) / ANALYSIS_HZ
    before_s, sinus_s = beats_s[beats_s < ONSET_S][-1], beats_s[(beats_s >= ONSET_S) & (beats_s < _CASE_S)]
    rng = np.random.default_rng([seed, list(_HEARTS).index(event)])
    runner = _Runner(run.shape_near(stretch.start_s + ONSET_S), before_s, sinus_s, donors, rng)
    after = ramp(_LENGTH, before_s + 0.6 * runner.rr_s, 0.02)
    made = _HEARTS[event](runner)
    heart = draw_waves(made, 1, _LENGTH) if isinstance(made, list) else made * after
    artefact = run.artefact[:, start : start + _LENGTH].astype(np.float64)
    if event in ("vf", "arrest", "vasovagal"):
        level_counts = np.median(artefact)
        calm = ramp(_LENGTH, ONSET_S + _FALLS_AFTER_S * (event != "vasovagal"), 3)
        artefact = level_counts + (artefact - level_counts) * (1 - 0.9 * calm)
    samples = run.samples[:, start : start + _LENGTH] * (1 - after) + artefact * after + heart
    return Record(samples.astype(np.float32), ANALYSIS_HZ, ("ECG",), calibrated=False)


def with_lead_in(case: Record, stretch: Stretch) -> Record:
    """Behind the running that went before it, since an analysis may be another after many minutes."""
    before = read_run(stretch.record).samples[:, : stretch.start_s * ANALYSIS_HZ]
    return replace(case, samples=np.hstack((before[:, -_LEAD_IN_S * ANALYSIS_HZ :], case.samples)))


def episode_records() -> list[str]:
    """Those that may lend VF and VT."""
    return [name for database in VF_DATABASES for name in list_records(database) if is_held_out(name)]


@cache
def _beats_of(name: str, symbol: str) -> list[Shape]:
    record, reference = read_record(name), read_reference(name)
    samples = level(resample(record.samples, record.fs))
    peaks = centre_marks(reference.beats_s * ANALYSIS_HZ, samples)
    return cut_shapes(samples, peaks, reference.symbols == symbol, alone=symbol == "V")


@cache
def _episodes(*, fibrillation: bool) -> list[list[RecordedEpisode]]:
    found = [
        [each for each in read_episodes(name) if each.fibrillation == fibrillation]
        for name in episode_records()
    ]
    return [episodes for episodes in found if episodes]


def _recorded(runner: _Runner, size: float, *, fibrillation: bool) -> Doubles:
    patients = _episodes(fibrillation=fibrillation)
    episodes = patients[runner.rng.integers(len(patients))]
    samples = episodes[runner.rng.integers(len(episodes))].samples
    lead = samples[runner.rng.integers(len(samples))][None]
    trace = replay(lead, -ONSET_S * ANALYSIS_HZ, _LENGTH, 1)
    low, high = np.quantile(lead[:, : 15 * ANALYSIS_HZ], (0.01, 0.99))
    return np.asarray(trace * size * runner.own.heights[0] / (high - low))


def _slow_vt(runner: _Runner) -> list[Wave]:
    rr_s = runner.rr_s / 1.06
    return ventricular_run(runner.paced(rr_s), runner.borrow(runner.donors.ventricular, "V"), rr_s)


def _own_beat_at(runner: _Runner, rr_s: float, spread: float) -> list[Wave]:
    return [Wave(t_s, runner.own, "beat", rr_s) for t_s in runner.paced(rr_s, spread)]


def _complete_block(runner: _Runner) -> list[Wave]:
    rr_s = 60 / runner.rng.uniform(35, 55)
    shape = runner.borrow(runner.donors.ventricular, "V") if runner.rng.random() < 0.5 else runner.own
    return rhythms.complete_block(
        runner.sinus_s, runner.own, Wave(runner.before_s + rr_s, shape, "qrst", rr_s)
    )


def _torsades(runner: _Runner) -> list[Wave]:
    along, across = (runner.borrow(runner.donors.ventricular, "V") for _ in range(2))
    return rhythms.torsades(runner.paced(0.25, 0.05), along, across, runner.rng)


_HEARTS: Final[dict[str, Callable[[_Runner], list[Wave] | Doubles]]] = {
    "control": lambda runner: conducted(runner.sinus_s, runner.own),
    "vf": lambda runner: _recorded(runner, 0.6, fibrillation=True),
    "arrest": lambda runner: [],
    "vt": lambda runner: _recorded(runner, 1.2, fibrillation=False),
    "torsades": _torsades,
    "slow-vt": _slow_vt,
    "bbb": lambda runner: conducted(runner.sinus_s, runner.borrow(runner.donors.left_bundle, "L")),
    "block": lambda runner: conducted(runner.sinus_s, runner.own)[1::2],
    "wenckebach": lambda runner: rhythms.wenckebach(
        runner.sinus_s, runner.own, int(runner.rng.integers(3, 7))
    ),
    "dropped": lambda runner: rhythms.blocked(runner.sinus_s, runner.own, [3]),
    "complete-block": _complete_block,
    "vasovagal": lambda runner: rhythms.collapse(runner.sinus_s, runner.own, 60 / 45, 12),
    "svt": lambda runner: _own_beat_at(runner, min(runner.rr_s / 1.2, 60 / 195), 0.005),
    "af": lambda runner: _own_beat_at(runner, runner.rr_s, 0.2),
}
