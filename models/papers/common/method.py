"""What a paper's method consists of, for training, scoring and serving alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from models.datasets import AAMI_CLASS, Reference
from models.interface import CLASSES, BeatWindow
from models.papers.common.marks import Marks
from models.papers.recipes import Recipe
from models.signal.arrays import Bools, Floats, Ints
from models.training import one_cycle


@dataclass(frozen=True, slots=True, kw_only=True)
class Regimen:
    """How long and how fast to train: the paper's `epochs`, or the `steps` of a short run."""

    batch: int
    rate: float
    schedule: Callable[[float], float] = one_cycle
    epochs: int = 0
    steps: int = 0

    def steps_for(self, example_count: int) -> int:
        return self.steps or -(-self.epochs * example_count // self.batch)


class Method(ABC):
    classes: tuple[str, ...]
    leads: int
    waits_for_fourth_peak = False
    knows_person = False
    """Whether it reads a window's `shapes` and `context`."""
    spliced_per_real = 0.0
    """How many windows of spliced rhythms it trains on for each recorded one."""
    test_share = 0.0
    """What the paper's split by beat keeps for testing."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe

    @abstractmethod
    def mark(self, reference: Reference) -> Marks: ...

    @abstractmethod
    def prepare(self, windows: Sequence[BeatWindow]) -> Floats:
        """Windows × leads × points: the costly steps, which training does once."""

    @abstractmethod
    def network(self) -> nn.Sequential:
        """Untrained. Its last layer is the linear one that gives the logits."""

    @abstractmethod
    def regimen(self) -> Regimen: ...

    def present(self, prepared: Floats) -> Floats:
        """The network's input: windows × channels × height × width."""
        return prepared[:, :, None]

    def label_beats(self, probabilities: Floats, windows: Sequence[BeatWindow]) -> Floats:
        """From the network's answers to the middle beats' probabilities over `CLASSES`."""
        return probabilities @ np.eye(len(CLASSES), dtype=np.float32)[self.live_columns]

    @property
    def live_columns(self) -> list[int]:
        """Where each class stands in `CLASSES`: L and R are N, and A is S."""
        return [CLASSES.index(AAMI_CLASS.get(label, label)) for label in self.classes]

    @property
    def short_run_steps(self) -> int:
        """A split by beat has more records to learn from."""
        return 20_000 if self.recipe.split == "paper" else 10_000

    def pool(self, labels: Ints, rng: np.random.Generator) -> Ints:
        """The examples that the paper's split by beat divides."""
        return np.arange(len(labels))

    def balance(self, labels: Ints, spare: Bools, rng: np.random.Generator) -> Ints:
        """The examples to train on, with repeats."""
        return np.arange(len(labels))

    def distort(self, prepared: Floats, copy_phases: Floats, rng: np.random.Generator) -> Floats:
        """Vary a training batch. Copy i of n that `balance` made of an example has the phase i / n."""
        return prepared

    def optimizer(self, network: nn.Module, rate: float) -> torch.optim.Optimizer:
        return torch.optim.Adam(network.parameters(), rate, fused=True)


def resample_classes(labels: Ints, count: int, rng: np.random.Generator) -> Ints:
    """`count` examples of each class that occurs: a sample of a large class, repeats of a small one."""
    members = (np.flatnonzero(labels == label) for label in np.unique(labels))
    return np.concatenate([np.resize(rng.permutation(rows), count) for rows in members])
