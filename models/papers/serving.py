"""A paper's model behind the live interface."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from models.errors import InputError
from models.interface import CLASSES, BeatWindow, ModelCard
from models.papers.common.marks import cut_windows
from models.papers.inference import Runner, count_mflop, count_parameters
from models.papers.recipes import SUMMARIES
from models.papers.thml.vote import OUR_PRIORITIES, PUBLISHED_PRIORITIES, by_model
from models.papers.trained import load_shipped, load_trained
from models.signal.arrays import Floats


class PaperModel:
    def __init__(self, name: str, device: torch.device, path: Path | None = None) -> None:
        self.members = load_shipped(name) if path is None else load_trained(path, name)
        self.method = method = self.members[0].method
        self.runner = Runner(self.members, device)
        self.priorities = OUR_PRIORITIES if method.recipe.reduced else PUBLISHED_PRIORITIES

        # A first window also compiles the per-sample loops, before any sensor waits for them.
        flat = np.zeros((method.leads, 750), np.float32)
        probe = cut_windows(
            flat, np.array([[0, 125, 375, 625, 750]]), calibrated=True, beats_s=np.array([0.5, 1.5, 2.5])
        )
        one_input = torch.from_numpy(method.present(method.prepare(probe)))
        recipe = method.recipe
        remarks = ["reduced" if recipe.reduced else None, recipe.ablation]
        self.card = ModelCard(
            name=name,
            summary=", ".join(filter(None, [SUMMARIES[name], *remarks])),
            classes=method.classes,
            leads_needed=method.leads,
            waits_for_fourth_peak=method.waits_for_fourth_peak,
            parameters=sum(count_parameters(member.network) for member in self.members),
            mflop_per_beat=sum(count_mflop(member.network, one_input) for member in self.members),
            trained_on=tuple(sorted({record for member in self.members for record in member.trained_on})),
        )

    def classify(self, windows: Sequence[BeatWindow]) -> Floats:
        return self.classify_by_model(windows)[self.card.name]

    def classify_by_model(self, windows: Sequence[BeatWindow]) -> dict[str, Floats]:
        """By model name: the vote has its four members' answers at no further cost."""
        if not windows:
            names = [self.card.name, *(member.method.recipe.name for member in self.members)]
            return dict.fromkeys(names, np.empty((0, len(CLASSES)), np.float32))
        if any(len(window.samples) < self.card.leads_needed for window in windows):
            raise InputError(f"{self.card.name} needs two leads: use the default model for a sensor with one")
        probabilities = self.runner.probabilities(self.method.prepare(windows))
        answers = by_model(self.card.name, probabilities, self.priorities)
        return {name: self.method.label_beats(answer, windows) for name, answer in answers.items()}
