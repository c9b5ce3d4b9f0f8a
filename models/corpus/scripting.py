"""New rhythms for one person's real beats: exercise rates, runs, AF, blocks and standstill."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from models.corpus.sources import N, Piece, S, V
from models.signal.arrays import ANALYSIS_HZ

_SHORTEST_RR_S = 0.23


@dataclass(frozen=True, slots=True)
class Cue:
    """Play the source's beat number `beat`, `rr_s` after the cue before."""

    beat: int
    rr_s: float
    with_p: bool = True
    with_qrs: bool = True
    in_run: bool = False
    borrowed: bool = False
    """The beat is the donor's."""
    ectopic_p: bool = False
    """A normal beat is made into an atrial one, by changing its P wave."""
    aberrancy: float = 0.0
    """From 0 to 1. An early atrial beat finds a bundle branch still refractory, and its QRS changes."""


class Script:
    """An endless rhythm built from the beats near `first` in a record."""

    def __init__(self, whole: Piece, first: int, donor: Piece | None, rng: Generator) -> None:
        self._rng = rng
        self._classes = whole.classes
        self._rr_s = np.diff(whole.peaks, prepend=0) / ANALYSIS_HZ
        self._first = first
        usable = np.arange(1, len(whole.peaks) - 1)
        nearest = usable[np.argsort(np.abs(usable - first), kind="stable")]
        self._pool = {kind: nearest[whole.classes[nearest] == kind][:60] for kind in (N, S, V)}
        self._borrows = donor is not None
        if donor is not None:
            theirs = np.flatnonzero(donor.classes[1:-1] == V) + 1
            self._pool[V] = np.roll(theirs, rng.integers(len(theirs)))[:30]
        self._aberrant_share = rng.choice([0, 0.3, 0.6, 1])
        self._makes_s = len(self._pool[S]) < 10 or bool(rng.random() < 0.3)
        if self._makes_s:
            self._pool[S] = self._pool[N]
        self._own_rr_s = float(np.median(self._rr_s[nearest[:100]]))
        self._bpm = rng.uniform(100, 215) if rng.random() < 0.55 else rng.uniform(32, 100)
        self._bpm_per_s = rng.normal(0, 0.3)
        self.fibrillates = len(self._pool[N]) > 0 and rng.random() < 0.14

    def __iter__(self) -> Iterator[Cue]:
        if self.fibrillates:
            cues = self._atrial_fibrillation()
        elif len(self._pool[N]) and self._rng.random() < 0.1:
            cues = self._slow_sinus_with_atrial_runs()
        else:
            cues = self._own_rhythm()
        for cue in cues:
            if self._rng.random() < 0.02:
                self._bpm_per_s = self._rng.normal(0, 0.5)
            self._bpm = min(max(self._bpm + self._bpm_per_s * min(cue.rr_s, 1), 30), 215)
            yield cue

    def _pick(self, kind: int) -> int:
        return int(self._pool[kind][self._rng.integers(len(self._pool[kind]))])

    def _cue(self, kind: int, rr_s: float) -> Cue:
        is_aberrant = kind == S and self._makes_s and self._rng.random() < self._aberrant_share
        return Cue(
            self._pick(kind),
            rr_s,
            borrowed=kind == V and self._borrows,
            ectopic_p=kind == S and self._makes_s,
            aberrancy=is_aberrant * self._rng.uniform(0.3, 1),
        )

    def _own_rhythm(self) -> Iterator[Cue]:
        rng = self._rng
        episode_chance = rng.choice([0.0, 0.015, 0.05])
        # Breathing sways a slow, fit heart widely, and that is no ectopy.
        sway, beats_per_breath = rng.choice([0, 0, 0.06, 0.14]), rng.uniform(4, 9)
        beat = self._first
        while True:
            beat = beat % (len(self._classes) - 2) + 1
            rr_s = 60 / self._bpm * min(self._rr_s[beat] / self._own_rr_s, 2.5)
            if self._bpm < 90:
                rr_s *= 1 + sway * np.sin(2 * np.pi * beat / beats_per_breath)
            yield Cue(beat, max(rr_s, _SHORTEST_RR_S))
            if len(self._pool[N]) and beat > self._first + 6 and rng.random() < episode_chance:
                episodes = (
                    self._run,
                    self._run,
                    self._run,
                    self._coupled,
                    self._coupled,
                    self._coupled,
                    self._coupled,
                    self._interpolated,
                    self._standstill,
                    self._block,
                    self._swing,
                    self._swing,
                )
                yield from episodes[rng.integers(len(episodes))]()

    def _run(self) -> Iterator[Cue]:
        rng, sinus_s = self._rng, 60 / self._bpm
        kind = V if rng.random() < 0.75 else S
        if not len(self._pool[kind]):
            return
        rr_s = max(
            min(rng.uniform(0.24, 0.7), sinus_s * rng.uniform(0.65, 0.97 if kind == V else 0.85)),
            _SHORTEST_RR_S,
        )
        cue, many_forms = self._cue(kind, rr_s), rng.random() < 0.3
        for _ in range(int(np.exp(rng.uniform(0.7, 4.0)))):
            cue = self._cue(kind, rr_s) if many_forms or kind == S else cue
            # A run of aberrant beats cannot be told from VT, and must not teach that VT is atrial.
            yield replace(
                cue, rr_s=rr_s * rng.normal(1, 0.03), with_p=kind == S, in_run=kind == V, aberrancy=0.0
            )
        yield Cue(self._pick(N), sinus_s * rng.uniform(1.0, 1.6))

    def _coupled(self) -> Iterator[Cue]:
        rng, sinus_s = self._rng, 60 / self._bpm
        kind = V if rng.random() < 0.55 and len(self._pool[V]) else S
        coupling = rng.uniform(0.55, 0.92 if kind == V else 0.87)
        early_s, sinus_between = max(sinus_s * coupling, _SHORTEST_RR_S), rng.integers(3)
        if kind == V and rng.random() < 0.3:
            early_s = min(early_s, rng.uniform(0.23, 0.36))  # R on T
        for _ in range(int(np.exp(rng.uniform(0, 3)))):
            rr_s = early_s * rng.normal(1, 0.02 if kind == V else 0.05)
            if kind == V:
                # The sinus node runs on, and its P wave finds the ventricles refractory.
                yield replace(self._cue(V, rr_s), with_p=False)
                yield Cue(self._pick(N), sinus_s - rr_s, with_qrs=False)
            else:
                yield self._cue(S, rr_s)
            yield Cue(
                self._pick(N), sinus_s * (rng.normal(1, 0.015) if kind == V else rng.uniform(0.98, 1.25))
            )
            for _ in range(sinus_between):
                yield Cue(self._pick(N), sinus_s * rng.normal(1, 0.015))

    def _interpolated(self) -> Iterator[Cue]:
        """A ventricular beat fits between two sinus beats, and delays the second a little."""
        rng, sinus_s = self._rng, 60 / self._bpm
        if sinus_s < 0.65 or not len(self._pool[V]):
            return
        early_s, delay_s = max(sinus_s * rng.uniform(0.4, 0.55), 0.33), rng.uniform(0, 0.12)
        for _ in range(rng.integers(1, 6)):
            yield replace(self._cue(V, early_s), with_p=False)
            yield Cue(self._pick(N), sinus_s - early_s + delay_s)
            yield Cue(self._pick(N), sinus_s - delay_s)
            for _ in range(rng.integers(4)):
                yield Cue(self._pick(N), sinus_s * rng.normal(1, 0.015))

    def _swing(self) -> Iterator[Cue]:
        """Rising from a squat speeds the sinus node within a few beats, a vagal burst slows it at once."""
        rng, sinus_s = self._rng, 60 / self._bpm
        for _ in range(rng.integers(1, 4)):
            slows = rng.random() < 0.6
            change = rng.uniform(0.12, 0.5) if slows else -rng.uniform(0.1, 0.4)
            change *= min(sinus_s / 0.7, 1)
            onset, decay = rng.uniform(0.3, 2) if slows else rng.uniform(3, 6), rng.uniform(2, 14)
            for beat in range(1, int(onset + 2 * decay)):
                share = min(beat / onset, 1) * np.exp(-max(beat - onset, 0) / decay)
                yield Cue(self._pick(N), sinus_s * np.exp(change * share + rng.normal(0, 0.015)))

    def _standstill(self) -> Iterator[Cue]:
        atria_go_on, sinus_s = bool(self._rng.random() < 0.45), max(60 / self._bpm, 0.45)
        for _ in range(int(np.exp(self._rng.uniform(0.7, 4.0)) / sinus_s)):
            yield Cue(self._pick(N), sinus_s, with_p=atria_go_on, with_qrs=False)
        yield Cue(self._pick(N), sinus_s)

    def _block(self) -> Iterator[Cue]:
        conducted, sinus_s = self._rng.integers(1, 5), 60 / self._bpm
        for count in range((conducted + 1) * self._rng.integers(1, 10) + 1):
            yield Cue(
                self._pick(N), sinus_s * self._rng.normal(1, 0.015), with_qrs=count % (conducted + 1) != 1
            )

    def _atrial_fibrillation(self) -> Iterator[Cue]:
        rng = self._rng
        self._bpm = rng.uniform(55, 160)
        spread, v_chance = rng.uniform(0.12, 0.3), rng.choice([0, 0.03, 0.15]) * (len(self._pool[V]) > 0)
        while True:
            rr_s = 60 / self._bpm * np.exp(rng.normal(0, spread))
            if rng.random() < v_chance:
                yield replace(self._cue(V, max(45 / self._bpm * rng.normal(1, 0.1), 0.28)), with_p=False)
                rr_s *= 1.25
            yield Cue(self._pick(N), max(rr_s, 0.28), with_p=False)

    def _slow_sinus_with_atrial_runs(self) -> Iterator[Cue]:
        rng = self._rng
        atrial_s = rng.uniform(0.42, 0.85)
        sinus_s, mean_run = atrial_s * rng.uniform(1.45, 2.9), rng.uniform(1.5, 6)
        while True:
            for _ in range(rng.geometric(0.7)):
                yield Cue(self._pick(N), sinus_s * np.exp(rng.normal(0, 0.12)))
            for _ in range(rng.geometric(1 / mean_run)):
                yield self._cue(S, atrial_s * rng.normal(1, 0.04))
