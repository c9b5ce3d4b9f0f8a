"""The THML recipe for one of the four networks."""

from collections.abc import Sequence
from typing import Final

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import nn

from models.datasets import Reference
from models.interface import BeatWindow
from models.papers.common.marks import Marks
from models.papers.common.method import Method, Regimen, resample_classes
from models.papers.recipes import Recipe
from models.papers.thml.beat_labels import label_middle_beats
from models.papers.thml.network import build_network
from models.papers.thml.windows import WINDOW_CLASSES, fixed_marks, stretch, three_beat_marks, z_score
from models.signal.arrays import Bools, Floats, Ints
from models.training import step_decay
from models.training.optimizer import MuonAndAdam

_DROPOUT: Final = 0.5
# The paper gives neither figure.
_SHIFT_SHARE: Final = 0.05
_L2: Final = 5e-4
_LEAK_SD: Final = 0.35
_INVERTED_SHARES: Final = (0.25, 0.5)


class Thml(Method):
    classes = WINDOW_CLASSES
    waits_for_fourth_peak = True

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self.leads = 1 if recipe.ablation == "one-lead" else 2
        self._fixed = recipe.ablation == "fixed-windows"
        self._points = (1080 if self._fixed else 1280) // (4 if recipe.reduced else 1)
        # Networks that learn alike err alike, so the largest keeps the paper's training in a short run too.
        self._learns_as_published = recipe.full or recipe.name == "thml-2"
        self.spliced_per_real = 0.0 if self._learns_as_published else 2.0
        self._shift_range = 0 if self._fixed else round(_SHIFT_SHARE * self._points)

    def mark(self, reference: Reference) -> Marks:
        return fixed_marks(reference) if self._fixed else three_beat_marks(reference)

    def prepare(self, windows: Sequence[BeatWindow]) -> Floats:
        return stretch(windows, leads=self.leads, points=self._points, margin=self._shift_range)

    def present(self, prepared: Floats) -> Floats:
        return z_score(prepared[:, :, None, -self._points :])

    def label_beats(self, probabilities: Floats, windows: Sequence[BeatWindow]) -> Floats:
        return super().label_beats(label_middle_beats(probabilities, windows), windows)

    def network(self) -> nn.Sequential:
        return build_network(
            self.recipe.name,
            self.leads,
            len(self.classes),
            reduced=self.recipe.reduced,
            dropout=_DROPOUT if self._learns_as_published else 0,
        )

    def regimen(self) -> Regimen:
        if self.recipe.full:
            return Regimen(batch=128, rate=0.1, schedule=step_decay, epochs=30)
        if self._learns_as_published:
            return Regimen(batch=32, rate=0.1, schedule=step_decay, steps=12_000)
        return Regimen(batch=48, rate=0.01, steps=6_000)

    def optimizer(self, network: nn.Module, rate: float) -> torch.optim.Optimizer:
        if self._learns_as_published:
            return torch.optim.SGD(network.parameters(), rate, momentum=0.9, weight_decay=_L2, fused=True)
        return MuonAndAdam(network, rate)

    def balance(self, labels: Ints, spare: Bools, rng: np.random.Generator) -> Ints:
        counts = np.bincount(labels[~spare])
        if self._fixed:
            return resample_classes(labels, counts.max(), rng)
        if self._learns_as_published:
            return np.repeat(np.arange(len(labels)), counts.max() // counts[labels])
        return balance_by_root(labels)

    def distort(self, prepared: Floats, copy_phases: Floats, rng: np.random.Generator) -> Floats:
        """Equation 1 spreads the copies of a window evenly over the range of shifts.

        A short run sees few of the copies, so it draws the shifts, and varies the leads too.
        """
        phases = copy_phases if self.recipe.full else rng.random(len(prepared))
        starts = self._shift_range - (phases * self._shift_range).astype(np.int64)
        shifted = sliding_window_view(prepared, self._points, axis=2)[np.arange(len(prepared)), :, starts]
        return shifted if self.recipe.full else _vary_leads(z_score(shifted), rng)


def balance_by_root(labels: Ints) -> Ints:
    """The few F and Q windows must not take up two fifths of a short run."""
    counts = np.bincount(labels)
    return np.repeat(np.arange(len(labels)), np.sqrt(counts.max() / counts[labels]).astype(np.int64))


def _vary_leads(traces: Floats, rng: np.random.Generator) -> Floats:
    """As if the electrodes sat elsewhere: the leads leak into each other, and some turn over."""
    count, leads, _ = traces.shape
    mixing = np.eye(leads) + rng.normal(0, _LEAK_SD, (count, leads, leads)) * (1 - np.eye(leads))
    mixing[rng.random((count, leads)) < _INVERTED_SHARES[:leads]] *= -1
    return np.asarray(mixing @ traces, np.float32)
