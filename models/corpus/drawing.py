"""Draws one random training piece from the records."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from models.corpus.curves import log_uniform, wavering
from models.corpus.noise import NoiseBank, jumps, pass_through_device
from models.corpus.sources import N, Piece, Q, Source, V
from models.corpus.splicing import splice
from models.signal.arrays import ANALYSIS_HZ, Doubles


def draw_piece(
    sources: list[Source],
    noise: NoiseBank,
    rng: Generator,
    *,
    duration_s: float,
    lead_count: int,
    noisy_share: float,
    blur_s: float = 0.0,
) -> Piece:
    shares = np.array([source.share for source in sources])
    source = sources[rng.choice(len(sources), p=shares / shares.sum())]
    length = int(duration_s * ANALYSIS_HZ)
    whole = source.whole
    # Ectopy is rare, so half of the pieces are placed on some.
    ectopic = np.flatnonzero(whole.classes > N)
    on_ectopy = len(ectopic) > 0 and rng.random() < 0.5
    middle = int(rng.choice(ectopic) if on_ectopy else rng.integers(len(whole.peaks)))
    if rng.random() < source.spliced_share:
        donor = sources[rng.choice(len(sources), p=shares / shares.sum())]
        lends = np.count_nonzero(donor.whole.classes == V) >= 10 and rng.random() < 0.75
        first_beat = max(middle - int(duration_s / 2), 1)
        piece = splice(source, donor if lends else None, first_beat, length, rng, blur_s)
    else:
        piece = _excerpt(whole, whole.peaks[middle], length, rng)

    leads = _project(piece.samples.astype(np.float64), lead_count, rng)
    if rng.random() < 0.04:
        piece = _add_pacing(leads, piece, rng)
    severity = rng.choice([0.5, 1.0, 1.0, 2.2]) if rng.random() < noisy_share else 0.08
    in_motion = rng.random() < noisy_share / 2
    # Noise with no heart before it to compare with, as after minutes of asystole.
    nobody = rng.random() < 0.07
    alive = np.ones(leads.shape, bool)
    for number, lead in enumerate(leads):
        height = _qrs_height(lead, piece.peaks)
        if in_motion:
            bursts = np.clip(wavering(rng, len(lead), log_uniform(rng, 2, 20)) + rng.uniform(0, 1.5), 0.1, 1)
            lead += noise.motion(len(lead), rng) * bursts * height * log_uniform(rng, 0.04, 0.5)
        if rng.random() < noisy_share / 8:
            lead += height * jumps(rng, len(lead))
        lead[:] = pass_through_device(noise.disturb(lead, height, severity, rng), height, rng)
        if nobody or rng.random() < 0.09 * min(lead_count, 2):
            alive[number, noise.break_lead(lead, height, rng, throughout=nobody)] = False
    seen = alive[:, piece.peaks.astype(int)].any(axis=0)
    return Piece(leads.astype(np.float32), piece.peaks[seen], piece.classes[seen], piece.scored)


def _add_pacing(leads: Doubles, piece: Piece, rng: Generator) -> Piece:
    """A monitor's filters make a pacemaker's spikes ring, often taller than the QRS."""
    ahead_s = rng.permutation([rng.uniform(0.04, 0.09), rng.uniform(0.18, 0.26)])[: rng.integers(1, 3)]
    offsets_s = np.arange(-25, 26) / ANALYSIS_HZ
    for lead in leads:
        pulses = np.zeros(len(lead))
        for each_s in ahead_s:
            places = (piece.peaks[piece.classes == N] - each_s * ANALYSIS_HZ).astype(int)
            pulses[places[places >= 0]] = rng.normal() * log_uniform(rng, 0.3, 3)
        ring = np.cos(2 * np.pi * rng.uniform(25, 70) * offsets_s)
        ring *= np.exp(-np.abs(offsets_s) / log_uniform(rng, 0.003, 0.025))
        lead += _qrs_height(lead, piece.peaks) * np.convolve(pulses, ring, "same")
    # Where only the atria are paced, the QRS is the person's own.
    return replace(piece, classes=np.where((piece.classes == N) & (ahead_s.min() < 0.1), Q, piece.classes))


def _excerpt(whole: Piece, around: float, length: int, rng: Generator) -> Piece:
    speed = np.exp(rng.uniform(-0.15, 0.2))
    length = min(length, int((len(whole.scored) - 3) / speed))
    start = int(
        np.clip(around - length * speed * rng.uniform(0.2, 0.9), 0, len(whole.scored) - length * speed - 2)
    )
    positions = np.arange(length) * speed
    span = np.arange(int(positions[-1]) + 2)
    samples = np.array(
        [np.interp(positions, span, lead[start : start + len(span)]) for lead in whole.samples]
    )
    peaks = (whole.peaks - start) / speed
    inside = (peaks >= 0) & (peaks < length)
    return Piece(samples, peaks[inside], whole.classes[inside], whole.scored[start + positions.astype(int)])


def _project(leads: Doubles, count: int, rng: Generator) -> Doubles:
    """Leads as recorded or mixed, as other electrode sites would see the heart, in either polarity."""
    first_stays = len(leads) == 2 and rng.random() < 0.4
    order = np.arange(len(leads)) if first_stays else rng.permutation(len(leads))
    mixing = np.eye(len(leads))[np.resize(order, count)] * rng.choice([-1, 1], (count, 1))
    spread = (2 / len(leads)) ** 0.5
    if rng.random() < 0.4 or count > len(leads):
        mixing = mixing + rng.normal(0, 0.5 * spread, mixing.shape) * (len(leads) > 1)
    projected = mixing @ leads
    if rng.random() < 0.12:
        # Posture turns the heart's axis over seconds; a moved electrode does it at once.
        samples = np.arange(leads.shape[1]) - rng.integers(leads.shape[1])
        turned = np.clip(samples / (ANALYSIS_HZ * rng.choice([0.2, 3, 30])), 0, 1)
        levelled = leads - np.median(leads, axis=1, keepdims=True)
        projected += turned * ((rng.normal(0, 0.8 * spread, mixing.shape) - 0.5 * mixing) @ levelled)
    return np.asarray(projected)


def _qrs_height(lead: Doubles, peaks: Doubles) -> float:
    around = np.clip(peaks[:40, None].astype(int) + np.arange(-15, 16), 0, len(lead) - 1)
    return max(float(np.median(np.ptp(lead[around], axis=1))), 0.02) if len(peaks) else 1.0
