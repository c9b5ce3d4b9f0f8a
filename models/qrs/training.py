"""Trains the evidence network on pieces that are drawn afresh as it goes.

It learns in rounds. The first has only the records with marked beats. Each later one adds the others, as
labelled by the weights of the round before, so nothing rests on the shipped detector. The last dwells on
ventricular beats: they are rare and a smooth one is much like a jolt, so the others teach it to doubt them.
"""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch.nn import functional

from models.corpus import NoiseBank, Piece, Source, draw_piece
from models.corpus.others import load_marked, load_unmarked, names_of
from models.corpus.sources import V
from models.qrs.layout import LAG_SAMPLES, SAMPLES_PER_STEP, STRIDE
from models.qrs.network import EvidenceNetwork
from models.qrs.wavelets import WaveletBank
from models.signal.arrays import Floats
from models.signal.conditioning import Conditioner
from models.training import Plan, fit
from models.training.optimizer import MuonAndAdam
from models.weights import save_weights


class _Round(NamedTuple):
    steps: int
    learning_rate: float = 2.5e-3
    v_weight: float = 1.0
    """What a missed ventricular beat costs, against any other error."""
    most_blur_s: float = 0.0


_ROUNDS = (_Round(3200), _Round(4800), _Round(24_000), _Round(3000, 4e-4, v_weight=1.5, most_blur_s=0.02))
_PIECE_S = 64
_POOL_SIZE = 400
_CROP_STEPS = 320
# A crop from within a piece lacks its past, so its first steps are not scored.
_BLIND_STEPS = 40
# Of the crops, those that begin with their piece, as a short recording does.
_COLD_SHARE = 0.16
_BATCH = 20


def _example(piece: Piece, v_weight: float) -> tuple[Floats, Floats]:
    """Coefficients, and for each step: is a QRS here, its offset, and the weight of the answer."""
    leads = len(piece.samples)
    coefficients = WaveletBank(leads).push(Conditioner(leads).push(piece.samples))
    ends = SAMPLES_PER_STEP * (np.arange(coefficients.shape[1] // STRIDE) + 1)
    moments = ends - LAG_SAMPLES
    peaks = np.concatenate(([-1e6], piece.peaks, [1e6]))
    nearest = np.searchsorted((peaks[1:] + peaks[:-1]) / 2, moments)
    offsets = (peaks[nearest] - moments) / SAMPLES_PER_STEP
    distance = np.abs(offsets)
    present = distance <= 1.5
    # Annotators differ by this much on where a wide complex peaks, so its flanks are not scored.
    weights = piece.scored[np.maximum(moments, 0)] * (present | (distance > 2.3))
    weights = weights * np.where(present & np.pad(piece.classes == V, 1)[nearest], v_weight, 1)
    return coefficients, np.stack((present, np.clip(offsets, -3, 3), weights), axis=1).astype(np.float32)


def _batch_loss(
    network: EvidenceNetwork, sources: list[Source], noise: NoiseBank, lesson: _Round, device: torch.device
) -> Callable[[Generator], torch.Tensor]:
    pools: dict[int, list[tuple[Floats, Floats]]] = {1: [], 2: []}

    def batch_loss(rng: Generator) -> torch.Tensor:
        lead_count = int(rng.integers(1, 3))
        pool = pools[lead_count]
        for _ in range(2 if pool else _POOL_SIZE):
            blur_s = lesson.most_blur_s and rng.uniform(0, lesson.most_blur_s)
            piece = draw_piece(
                sources,
                noise,
                rng,
                duration_s=_PIECE_S,
                lead_count=lead_count,
                noisy_share=0.6,
                blur_s=blur_s,
            )
            if piece.samples.shape[1] > (_CROP_STEPS + 1) * SAMPLES_PER_STEP:
                pool.append(_example(piece, lesson.v_weight))
        del pool[:-_POOL_SIZE]
        inputs, targets = [], []
        for choice in rng.integers(len(pool), size=_BATCH):
            coefficients, target = pool[choice]
            start = 0 if rng.random() < _COLD_SHARE else int(rng.integers(len(target) - _CROP_STEPS))
            crop = coefficients[:, start * STRIDE : (start + _CROP_STEPS) * STRIDE].copy()
            crop[..., :-1] *= rng.choice([-1, 1], (lead_count, 1, 1))
            inputs.append(crop)
            targets.append(target[start : start + _CROP_STEPS].copy())
            targets[-1][: _BLIND_STEPS * (start > 0), 2] = 0
        logits, offsets = network(torch.from_numpy(np.stack(inputs)).to(device)).float().unbind(2)
        present, true_offsets, weights = torch.from_numpy(np.stack(targets)).to(device).unbind(2)
        missed = functional.binary_cross_entropy_with_logits(logits, present, reduction="none")
        misplaced = functional.smooth_l1_loss(offsets, true_offsets, reduction="none", beta=0.1)
        return ((missed + 0.25 * present * misplaced) * weights).mean()

    return batch_loss


def train(
    out: Path,
    *,
    seed: int,
    minutes: float | None,
    device: torch.device,
    resume: bool = False,
    steps: int | None = None,
    hold_out: bool = False,
) -> None:
    """With `hold_out`, the validation patients are left out, so that thresholds can be chosen on them."""
    marked = load_marked(hold_out=hold_out)
    torch.manual_seed(seed)
    network = EvidenceNetwork().to(device)
    labeller: Path | None = None
    steps_taken = 0
    ends = np.cumsum([0, *(each.steps for each in _ROUNDS)])
    shares = np.diff(ends) / ends[-1]
    # Rounding the ends, and not the lengths, keeps the total.
    counts = np.diff(np.round(ends * (steps or ends[-1]) / ends[-1]))
    with TemporaryDirectory() as drafts:
        for number, (lesson, share, count) in enumerate(zip(_ROUNDS, shares, counts, strict=True), start=1):
            unmarked, noise = load_unmarked(labeller) if labeller else ([], NoiseBank())
            sources = marked + unmarked
            plan = Plan(
                name=f"qrs, round {number}",
                steps=max(int(count), 1),
                seed=len(_ROUNDS) * seed + number,
                minutes=minutes and share * minutes,
                checkpoint=out.with_suffix(f".{number}.checkpoint"),
                resume=resume,
                cpu_bfloat16=True,
            )
            loss = _batch_loss(network, sources, noise, lesson, device)
            steps_taken += fit(network, MuonAndAdam(network, lesson.learning_rate), loss, plan, device).steps
            arrays = {name: tensor.cpu().numpy() for name, tensor in network.state_dict().items()}
            labeller = out if number == len(_ROUNDS) else Path(drafts) / f"{number}.safetensors"
            provenance = {"model": "qrs", "trained_on": names_of(sources), "seed": seed, "steps": steps_taken}
            save_weights(labeller, arrays, provenance)
