"""Training of the AF network."""

from functools import cache
from pathlib import Path
from typing import Final

import numpy as np
import torch
from torch import Tensor, nn

from models.af.corpus import read_corpus
from models.af.examples import Sampler
from models.af.features import FEATURE_COUNT
from models.af.series import Series
from models.signal.arrays import Floats
from models.training import Plan, fit
from models.weights import save_weights

_STATE_SIZE: Final = 32
_BEATS: Final = 100
_BATCH: Final = 96
# With more, it learns the patients: held-out ones then fare worse.
_STEPS: Final = 1500
_USES: Final = 5
# Readers disagree on short strips, and one label stands for all of a strip's beats.
_WRONG_LABEL_SHARE: Final = 0.03
_PEAK_LEARNING_RATE: Final = 8e-3


class AfNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.gru = nn.GRU(FEATURE_COUNT, _STATE_SIZE, batch_first=True)
        self.readout = nn.Linear(_STATE_SIZE, 1)

    def forward(self, features: Tensor) -> Tensor:
        logits: Tensor = self.readout(self.gru(features)[0])
        return logits[..., 0]


def train(
    out: Path,
    *,
    seed: int = 0,
    minutes: float | None = None,
    steps: int | None = None,
    resume: bool = False,
    device: torch.device,
    hold_out: bool = False,
) -> None:
    """With `hold_out`, a further fifth of the records only validates."""
    steps = _STEPS if steps is None else steps
    checkpoint = out.with_suffix(".checkpoint")
    plan = Plan(name="af", steps=steps, seed=seed, minutes=minutes, checkpoint=checkpoint, resume=resume)
    corpus = read_corpus(np.random.default_rng(seed))
    records = list(dict.fromkeys(entry.record for entry in corpus))
    held_out = records[2::5] if hold_out else []
    sampler = Sampler([entry for entry in corpus if entry.record not in held_out])
    torch.manual_seed(seed)
    network = AfNetwork().to(device)

    @cache
    def example(number: int) -> tuple[Floats, Floats]:
        series = sampler.draw(_BEATS, np.random.default_rng([seed, number]))
        return series.describe(), series.af.astype(np.float32)

    def batch_loss(rng: np.random.Generator) -> Tensor:
        # Drawing costs more than learning, so each series is used several times.
        chosen = map(example, rng.integers(plan.steps * _BATCH // _USES, size=_BATCH).tolist())
        features, truth = (torch.from_numpy(np.stack(part)).to(device) for part in zip(*chosen, strict=True))
        scored = ~truth.isnan()
        return _label_loss(network(features)[scored], truth[scored])

    optimiser = torch.optim.AdamW(network.parameters(), lr=_PEAK_LEARNING_RATE, weight_decay=0.02)
    effort = fit(network, optimiser, batch_loss, plan, device)
    network.cpu()
    validation = [entry.series for entry in corpus if entry.record in held_out and entry.kind != "intervals"]
    provenance = {
        "model": "af",
        "trained_on": [record for record in records if record not in held_out],
        "validated_on": held_out,
        "validation": _validate(network, validation) if validation else None,
        "seed": seed,
        "steps": effort.steps,
    }
    save_weights(out, {name: value.numpy() for name, value in network.state_dict().items()}, provenance)
    checkpoint.unlink(missing_ok=True)


def _label_loss(logits: Tensor, labels: Tensor) -> Tensor:
    """Cross-entropy for labels that are sometimes wrong: a hopeless case pulls on the weights no more."""
    agreement = torch.sigmoid(logits * (2 * labels - 1))
    return -torch.log(_WRONG_LABEL_SHARE + (1 - 2 * _WRONG_LABEL_SHARE) * agreement).mean()


@torch.no_grad()
def _validate(network: AfNetwork, records: list[Series]) -> dict[str, float]:
    """By duration, in percent, of the bare network at a threshold of one half."""
    both_s = true_s = called_s = 0.0
    for series in records:
        features = torch.from_numpy(series.describe())
        called = network(features[None])[0].numpy() > 0
        both_s += series.rr_s[called & (series.af == 1)].sum()
        true_s += series.rr_s[series.af == 1].sum()
        called_s += series.rr_s[called & ~np.isnan(series.af)].sum()
    return {
        "sensitivity": round(100 * both_s / max(true_s, 1), 1),
        "positive_predictivity": round(100 * both_s / max(called_s, 1), 1),
    }
