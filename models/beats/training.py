"""Trains the default model."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch.nn import functional
from torch.utils.flop_counter import FlopCounterMode

from models.beats.examples import Examples, draw_examples
from models.beats.network import BeatNetwork
from models.corpus.others import load_marked, load_unmarked, names_of
from models.corpus.sources import S
from models.training import Plan, fit
from models.training.optimizer import MuonAndAdam
from models.weights import save_weights, shipped


class _Mix(NamedTuple):
    share_of_steps: float
    pieces_a_step: float
    batch: int


_STEPS = 16_000
_BY_LEAD_COUNT = {1: _Mix(0.48, 0.4, 256), 2: _Mix(0.48, 0.4, 256), 12: _Mix(0.04, 0.015, 48)}
# Chosen on the validation patients. New hearts bring ectopy that training lacked, and paced beats are
# far rarer in a lab than in the corpus; the temperature makes the probabilities honest on new patients.
_LOGIT_SHIFTS = (0.0, 0.4, 0.7, 0.0, -1.0, 0.0)
_TEMPERATURE = 1.3
_ATRIAL_SHARE = 0.55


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
    """With `hold_out`, the validation patients are left out, so that choices can be made on them."""
    unmarked, noise = load_unmarked(shipped("qrs"))
    sources = load_marked(hold_out=hold_out) + unmarked
    rng = np.random.default_rng(seed)
    steps = steps or _STEPS
    examples = [
        draw_examples(sources, noise, rng, pieces=max(int(steps * mix.pieces_a_step), 10), lead_count=count)
        for count, mix in _BY_LEAD_COUNT.items()
    ]
    checkpoint = out.with_suffix(".checkpoint")
    plan = Plan(
        name="default",
        steps=steps,
        seed=seed,
        minutes=minutes,
        checkpoint=checkpoint,
        resume=resume,
        cpu_bfloat16=True,
    )
    fit_and_save(examples, out, plan, device, trained_on=names_of(sources))


def fit_and_save(
    examples: list[Examples], out: Path, plan: Plan, device: torch.device, *, trained_on: list[str]
) -> None:
    shares = np.array([_BY_LEAD_COUNT[pool.shapes.shape[1]].share_of_steps for pool in examples])

    def batch_loss(rng: Generator) -> torch.Tensor:
        pool = examples[rng.choice(len(examples), p=shares / shares.sum())]
        rows = rng.integers(len(pool.classes), size=_BY_LEAD_COUNT[pool.shapes.shape[1]].batch)
        shapes = torch.from_numpy(pool.shapes[rows]).to(device).float()
        each_lead = (*shapes.shape[:2], 1, 1)
        shapes *= (2 * torch.randint(2, each_lead) - 1).to(device) * (0.12 * torch.randn(each_lead)).exp().to(
            device
        )
        context = torch.from_numpy(pool.context[rows]).to(device)
        classes, noise = torch.from_numpy(pool.classes[rows]).to(device), torch.randn_like(context)
        # Each opinion learns alone, so that neither leans on the other.
        logits = network.classify(shapes, context + 0.05 * noise).float()
        odds = network.judge_atria(context + 0.15 * noise).float()
        losses = functional.cross_entropy(logits, classes, reduction="none")
        losses += (classes <= S) * functional.softplus(torch.where(classes == S, -odds, odds))
        return (losses * torch.from_numpy(pool.weights[rows]).to(device)).mean()

    torch.manual_seed(plan.seed)
    network = BeatNetwork().to(device)
    effort = fit(network, MuonAndAdam(network, 2.5e-3), batch_loss, plan, device)
    network.cpu().calibrate(torch.tensor(_LOGIT_SHIFTS), _TEMPERATURE, _ATRIAL_SHARE)
    with FlopCounterMode(display=False) as counter:
        network(torch.zeros(1, 2, *examples[0].shapes.shape[2:]), torch.from_numpy(examples[0].context[:1]))
    provenance = {"model": "default", "trained_on": trained_on, "seed": plan.seed, "steps": effort.steps}
    arrays = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    save_weights(out, arrays, provenance | {"mflop_per_beat": counter.get_total_flops() / 1e6})
