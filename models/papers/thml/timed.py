"""Our variant, not the paper's: Model3, told what stretching and cutting take out of a window."""

from collections.abc import Sequence
from typing import Final

import numpy as np
import torch
from torch import Tensor, nn

from models.beats.shapes import SHAPE_FEATURES
from models.beats.timing import TIMING_FEATURES
from models.interface import BeatWindow
from models.papers.common.method import Regimen
from models.papers.recipes import Recipe
from models.papers.thml.beat_labels import oddness
from models.papers.thml.method import Thml, balance_by_root
from models.papers.thml.network import build_network
from models.signal.arrays import ANALYSIS_HZ, Bools, Floats, Ints

# Of the timing features, those that describe the rhythm; and the one that holds the usual interval.
_RHYTHM_FEATURES: Final = TIMING_FEATURES - 3
_USUAL: Final = 20
_LENGTHS: Final = 2
_TIMINGS: Final = _LENGTHS + 7 + _RHYTHM_FEATURES
_TOLD: Final = _TIMINGS + 6 + SHAPE_FEATURES
_TOLD_IN_ABLATION: Final = {"no-timing": 0, "length-only": _LENGTHS, "timing-only": _TIMINGS}
_WIDTH: Final = 96


def describe_timing(windows: Sequence[BeatWindow]) -> Floats:
    """Each window's length; that and its four intervals against the usual interval; the rhythm before."""
    rhythm = np.array([window.context[:_RHYTHM_FEATURES] for window in windows])
    log_usual_s = rhythm[:, _USUAL, None] / 2 - 0.4
    edges = np.array([(window.start, *window.peaks, window.samples.shape[1]) for window in windows])
    log_length = np.log((edges[:, -1:] - edges[:, :1]).clip(1) / (3 * ANALYSIS_HZ))
    # The window holds half of the outer intervals. One to a beat that never came counts as usual.
    intervals_s = np.diff(edges) * (2, 1, 1, 2) / ANALYSIS_HZ
    ratios = np.where(intervals_s > 0, np.log(intervals_s.clip(0.1)) - log_usual_s, 0)
    relative = np.hstack((log_length - log_usual_s, ratios, np.diff(ratios)))
    return np.hstack((2 * (log_length + 0.3), np.arcsinh(6 * relative) / 1.5, rhythm), dtype=np.float32)


def describe_shapes(windows: Sequence[BeatWindow]) -> Floats:
    """How odd each of the three beats is for this person, on the leads where it is least and most so."""
    by_lead = np.log(np.array([oddness(window)[:2] for window in windows]) + 0.1) + 1
    memory = np.array([window.context[TIMING_FEATURES:][:SHAPE_FEATURES] for window in windows])
    return np.hstack((by_lead.min(axis=1), by_lead.max(axis=1), memory), dtype=np.float32)


class _BothCodes(nn.Module):
    """The timing travels at the start of one more row, below the leads."""

    def __init__(self, shape: nn.Sequential) -> None:
        super().__init__()
        self.shape = shape
        self.timing = nn.Sequential(nn.Linear(_TOLD, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH), nn.ReLU())

    def forward(self, x: Tensor) -> Tensor:
        leads = x[:, :-1].contiguous(memory_format=torch.channels_last)
        return torch.cat((self.shape(leads), self.timing(x[:, -1, 0, :_TOLD])), dim=1)


class TimedThml(Thml):
    knows_person = True

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self.spliced_per_real = 1.5

    def prepare(self, windows: Sequence[BeatWindow]) -> Floats:
        told = _TOLD_IN_ABLATION.get(self.recipe.ablation or "", _TOLD)
        described = np.hstack((describe_timing(windows), describe_shapes(windows)))
        return _with_timing(super().prepare(windows), described[:, :told])

    def present(self, prepared: Floats) -> Floats:
        return _with_timing(super().present(prepared[:, :-1])[:, :, 0], prepared[:, -1, :_TOLD])[:, :, None]

    def distort(self, prepared: Floats, copy_phases: Floats, rng: np.random.Generator) -> Floats:
        return _with_timing(super().distort(prepared[:, :-1], copy_phases, rng), prepared[:, -1, :_TOLD])

    def network(self) -> nn.Sequential:
        shape = build_network("thml-3", self.leads, _WIDTH, reduced=self.recipe.reduced, dropout=0)
        head = nn.Linear(2 * _WIDTH, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, len(self.classes))
        return nn.Sequential(_BothCodes(shape), *head)

    def regimen(self) -> Regimen:
        if self.recipe.full:
            return Regimen(batch=128, rate=2e-3, epochs=30)
        return Regimen(batch=32, rate=4e-3, steps=5_000)

    def optimizer(self, network: nn.Module, rate: float) -> torch.optim.Optimizer:
        return torch.optim.AdamW(network.parameters(), rate, weight_decay=0.05, fused=True)

    def balance(self, labels: Ints, spare: Bools, rng: np.random.Generator) -> Ints:
        return balance_by_root(labels)


def _with_timing(traces: Floats, timing: Floats) -> Floats:
    row = np.zeros_like(traces[:, :1])
    row[:, 0, : timing.shape[1]] = timing
    return np.concatenate((traces, row), axis=1)
