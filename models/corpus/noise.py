"""What gets between a heart and a trace: motion, muscle, strides, hum and failing electrodes."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfilt

from models.corpus.curves import band_noise, log_uniform, replay, wavering
from models.corpus.running import Run
from models.datasets import read_record
from models.signal.arrays import ANALYSIS_HZ, Doubles, Floats
from models.signal.resampling import resample

_STRAP_BAND = butter(2, (0.7, 40), "bandpass", fs=ANALYSIS_HZ, output="sos")
_NARROW_BANDS = [
    butter(2, band, "bandpass", fs=ANALYSIS_HZ, output="sos") for band in ((0.5, 25), (1.5, 35), (3, 30))
]
_COLOURS = [
    butter(2, band, "bandpass", fs=ANALYSIS_HZ, output="sos")
    for band in ((1, 8), (2, 18), (5, 30), (12, 70), (1, 100), (0.5, 120))
]
_RUNNING_PIECE_S = 60
_NO_DRIFT = butter(1, 0.5, "highpass", fs=ANALYSIS_HZ, output="sos")


def _coloured(rng: Generator, length: int) -> Doubles:
    noise = sosfilt(_COLOURS[rng.integers(len(_COLOURS))], rng.normal(size=length))
    return np.asarray(noise / noise.std())


def _stretch(rng: Generator, length: int, longest_s: float) -> slice:
    start = max(int(rng.integers(-length // 10, length)), 0)
    return slice(start, start + int(log_uniform(rng, 0.6, longest_s) * ANALYSIS_HZ))


def read_noise(kind: str, *, held_out: bool) -> Floats:
    """The Noise Stress Test's `bw`, `em` or `ma`. The last third is held out, to test on."""
    record = read_record(f"nstdb/{kind}")
    samples = resample(record.samples, record.fs)
    cut = 2 * samples.shape[1] // 3
    return samples[:, cut:] if held_out else samples[:, :cut]


def cadence(rng: Generator, length: int) -> Doubles:
    """The count of steps taken at each sample."""
    return np.cumsum(rng.uniform(1.4, 3.3) * (1 + 0.02 * wavering(rng, length, 2))) / ANALYSIS_HZ


def _pops(rng: Generator, length: int, count: int, longest_s: float) -> Doubles:
    """An electrode that loses contact, and the amplifier's recovery."""
    out = np.zeros(length)
    for at in rng.integers(length, size=count):
        pop = out[at:][: 4 * ANALYSIS_HZ]
        fade = np.exp(-np.arange(len(pop)) / log_uniform(rng, 0.5, longest_s * ANALYSIS_HZ))
        pop += rng.choice([-1, 1]) * log_uniform(rng, 0.5, 30) * fade
    return out


def jumps(rng: Generator, length: int) -> Doubles:
    """A baseline that leaps between levels, as when a cable tugs at its electrode. In heights of a QRS."""
    out = np.zeros(length)
    for at in rng.integers(length, size=rng.poisson(length / ANALYSIS_HZ * log_uniform(rng, 0.05, 0.8))):
        out[at:][: int(log_uniform(rng, 0.15, 2) * ANALYSIS_HZ)] += rng.normal(0, 1.2)
    return np.asarray(gaussian_filter1d(out, log_uniform(rng, 1, 6)))


def _hum(rng: Generator, length: int) -> Doubles:
    # 40 Hz is what 60 Hz hum becomes at 100 samples a second.
    hz, tallest = ((50, 2), (60, 2), (40, 0.15))[rng.integers(3)]
    phase = 2 * np.pi * (hz + rng.normal(0, 0.2)) * np.arange(length) / ANALYSIS_HZ
    return np.asarray(np.sin(phase) * log_uniform(rng, 0.02, tallest))


def _chatter(rng: Generator, length: int) -> Doubles:
    """Trains of pulses and square waves, from an amplifier without contact or from a stimulator."""
    hz = log_uniform(rng, 1, 14) * np.exp(rng.uniform(0, 0.2) * wavering(rng, length, 2))
    within = np.cumsum(hz) / ANALYSIS_HZ % 1
    if rng.random() < 0.4:
        pulses = (within < rng.uniform(0.1, 0.5)).astype(np.float64)
    else:
        width = rng.uniform(0.04, 0.16)
        pulses = np.exp(-within / width) - np.exp(-within / (width * rng.uniform(0.1, 0.8)))
    return np.asarray(pulses * np.exp(rng.uniform(0, 0.6) * wavering(rng, length, 2)))


def _rumble(rng: Generator, length: int) -> Doubles:
    """Noise over the band of VF, as from a loose strap or from tremor."""
    return band_noise(rng, length, log_uniform(rng, 1, 9), rng.uniform(0.3, 1.2))


class NoiseBank:
    """Recorded and made noise. `runs` add the artefact of real running."""

    def __init__(self, runs: Sequence[Run] = ()) -> None:
        self._tracks = {}
        for kind in ("em", "ma", "bw"):
            track = read_noise(kind, held_out=False)
            self._tracks[kind] = (track - track.mean(axis=1, keepdims=True)) / sosfilt(_NO_DRIFT, track).std()
        self._running = [
            (run, int(start_s)) for run in runs for start_s in run.plain_starts_s(_RUNNING_PIECE_S)[::10]
        ]
        weights = np.array([run.disturbance[at_s:][:_RUNNING_PIECE_S].mean() for run, at_s in self._running])
        self._running_shares = weights / weights.sum()

    def _recorded(self, kind: str, length: int, rng: Generator) -> Doubles:
        track = self._tracks[kind][rng.integers(2)]
        span = min(int(length * log_uniform(rng, 0.75, 1.6)), len(track) - 1)
        start = rng.integers(len(track) - span)
        stretched = np.interp(np.linspace(0, span - 1, length), np.arange(span), track[start : start + span])
        return np.asarray(stretched[:: rng.choice([-1, 1])] * rng.choice([-1, 1]))

    def strides(self, steps: Doubles, rng: Generator) -> Doubles:
        """A damped swing, a jolt of real electrode motion, a few bumps or a few harmonics, at each step."""
        length, cycle = len(steps), np.linspace(0, 1, 100)
        choice = rng.random()
        if choice < 0.12:
            jolt = (
                np.sin(2 * np.pi * rng.uniform(1, 4) * cycle) * cycle**0.5 * (1 - cycle) ** rng.uniform(1, 5)
            )
        elif choice < 0.35:
            jolt = self._recorded("em", 100, rng)
            jolt -= np.linspace(jolt[0], jolt[-1], 100)
        elif choice < 0.6:
            jolt = (
                rng.normal(size=(3, 1))
                * np.exp(-(((cycle - rng.uniform(0.25, 0.75, (3, 1))) / rng.uniform(0.05, 0.2, (3, 1))) ** 2))
            ).sum(axis=0)
        else:
            orders = np.arange(1, 6)[:, None]
            sizes = rng.random((5, 1)) / orders ** rng.uniform(0.7, 2)
            jolt = (sizes * np.sin(2 * np.pi * (orders * cycle + rng.random((5, 1))))).sum(axis=0)
        jolt = (jolt - jolt.mean()) / (jolt.std() + 1e-9)
        # The two feet seldom land alike.
        feet = 1 + rng.uniform(0, 0.7) * np.sin(np.pi * steps + rng.uniform(0, np.pi))
        return np.asarray(np.interp(steps % 1, cycle, jolt) * feet * (1 + 0.3 * wavering(rng, length, 0.4)))

    def disturb(self, lead: Doubles, qrs_height: float, severity: float, rng: Generator) -> Doubles:
        """Add noise to one lead. At `severity` 1 the worst of it is as tall as the QRS."""
        length = len(lead)
        noise = rng.normal(0, log_uniform(rng, 0.001, 0.015), length)
        noise += self._recorded("bw", length, rng) * log_uniform(rng, 0.003, 0.08)
        for chance, tallest, make in (
            (0.6, 0.42, lambda: self._recorded("em", length, rng)),
            (0.4, 0.25, lambda: self._recorded("ma", length, rng)),
            (0.4, 0.33, lambda: self.strides(cadence(rng, length), rng)),
            (0.35, 0.17, lambda: _coloured(rng, length)),
        ):
            if rng.random() < chance:
                bursts = np.clip(
                    wavering(rng, length, log_uniform(rng, 1, 15)) + rng.uniform(-0.5, 1.5), 0, 1
                )
                noise += make() * bursts * severity * tallest * log_uniform(rng, 0.25, 1)  # type: ignore[no-untyped-call]
        if rng.random() < 0.1:
            noise += _hum(rng, length)
        noise += _pops(rng, length, rng.poisson(3) * (rng.random() < 0.2), 0.16)
        return lead + qrs_height * noise

    def motion(self, length: int, rng: Generator) -> Doubles:
        """One kind of lasting artefact, of unit size."""
        choice = rng.random()
        if choice < 0.5 and self._running:
            run, at_s = self._running[rng.choice(len(self._running), p=self._running_shares)]
            piece = run.artefact[:, at_s * ANALYSIS_HZ :][:, : _RUNNING_PIECE_S * ANALYSIS_HZ]
            noise = replay(piece, rng.uniform(0, 2 * piece.shape[1]), length, log_uniform(rng, 0.75, 1.35))[0]
            if rng.random() < 0.6:  # Other people's straps jolt more sharply, or less so.
                sharp = noise - gaussian_filter1d(noise, log_uniform(rng, 2, 12))
                noise = noise + sharp * rng.uniform(-0.7, 2.5)
        elif choice < 0.72:
            noise = self.strides(cadence(rng, length), rng)
        elif choice < 0.84:
            noise = self._recorded("em", length, rng)
        elif choice < 0.92:
            noise = _rumble(rng, length)
        elif choice < 0.97:
            noise = self._recorded("ma", length, rng)
        else:
            noise = _chatter(rng, length)
        return np.asarray((noise - noise.mean()) * rng.choice([-1, 1]) / (noise.std() + 1e-9))

    def no_contact(self, length: int, rng: Generator) -> Doubles:
        """What electrodes give while they are put on or pulled off, in heights of a QRS."""
        noise = _pops(rng, length, rng.poisson(length / ANALYSIS_HZ * log_uniform(rng, 0.05, 1.5)), 1.0)
        for make, largest in ((_chatter, 12), (_hum, 3), (_rumble, 4), (self.motion, 4)):
            if rng.random() < 0.35:
                part = make(rng=rng, length=length)
                bursts = np.clip(wavering(rng, length, log_uniform(rng, 1, 8)) + rng.uniform(-1, 1), 0, 1)
                noise += part / (part.std() + 1e-9) * bursts * log_uniform(rng, 0.3, largest)
        for edge in (noise[:ANALYSIS_HZ], noise[-ANALYSIS_HZ:]):
            edge += rng.choice([-1, 1]) * log_uniform(rng, 3, 30) * np.linspace(1, 0, len(edge)) ** 3
        return np.clip(noise, -log_uniform(rng, 2, 12), log_uniform(rng, 2, 12))

    def break_lead(self, lead: Doubles, qrs_height: float, rng: Generator, *, throughout: bool) -> slice:
        """Replace a stretch of the lead with what a loose electrode gives, and say which."""
        stretch = slice(None) if throughout else _stretch(rng, len(lead), 90)
        count = len(lead[stretch])
        match rng.integers(7):
            case 0:
                lead[stretch] = lead[stretch][0]
            case 1:
                lead[stretch] = qrs_height * rng.normal(0, 5)
            case 2:
                lead[stretch] = np.nan
            case 3:
                lead[stretch] = (
                    qrs_height * log_uniform(rng, 0.002, 0.05) * np.round(rng.normal(0, 0.3, count))
                )
            case 4 | 5:
                lead[stretch] = qrs_height * log_uniform(rng, 0.002, 0.2) * _coloured(rng, count + 2)[:count]
            case _:
                noise = self._recorded(str(rng.choice(["em", "ma", "bw"])), count + 2, rng)[:count]
                lead[stretch] = qrs_height * log_uniform(rng, 0.01, 2) * noise
        return stretch


def pass_through_device(lead: Doubles, qrs_height: float, rng: Generator) -> Doubles:
    """A wearable's filters, its rails, and a change of gain."""
    choice = rng.random()
    if choice < 0.45:
        lead = sosfilt(_STRAP_BAND if choice < 0.3 else _NARROW_BANDS[rng.integers(3)], lead - lead[0])
    if rng.random() < 0.06:
        lead = np.clip(
            lead - np.median(lead), -qrs_height * rng.uniform(0.4, 2), qrs_height * rng.uniform(0.4, 2)
        )
    if rng.random() < 0.1:
        lead = lead - np.median(lead)
        lead[rng.integers(len(lead)) :] *= log_uniform(rng, 0.07, 14)
    return lead
