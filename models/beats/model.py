"""The default model, ready to serve."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from models.beats.on_cpu import CpuNetwork, with_second_opinion
from models.errors import InputError
from models.interface import CLASSES, BeatWindow, ModelCard
from models.signal.arrays import Floats
from models.weights import load_weights

if TYPE_CHECKING:
    import torch

_log = logging.getLogger(__name__)


class DefaultModel:
    def __init__(self, path: Path, gpu: "torch.device | None" = None) -> None:
        """Without a `gpu`, torch is not imported."""
        stored, provenance = load_weights(path)
        arrays = with_second_opinion(stored)
        try:
            self._on_cpu = CpuNetwork(arrays)
        except ValueError:
            raise InputError(f"{path} does not fit the default network: train it again") from None
        self._on_gpu: Callable[[Floats, Floats], Floats] | None = None
        if gpu:
            from models.beats.on_torch import TorchNetwork

            self._on_gpu = TorchNetwork(arrays, gpu)
        self.is_compiled = not gpu
        self.card = ModelCard(
            name="default",
            summary="The beat and its two neighbours beside the person's usual beat, with RR context",
            classes=CLASSES,
            leads_needed=1,
            waits_for_fourth_peak=False,
            parameters=sum(array.size for array in stored.values()),
            mflop_per_beat=provenance["mflop_per_beat"],
            trained_on=tuple(provenance["trained_on"]),
            reads_samples=False,
        )

    def classify(self, windows: Sequence[BeatWindow]) -> Floats:
        rows_by_leads = defaultdict(list)
        for row, window in enumerate(windows):
            rows_by_leads[len(window.shapes)].append(row)
        probabilities = np.empty((len(windows), len(CLASSES)), np.float32)
        for rows in rows_by_leads.values():
            shapes = np.array([windows[row].shapes for row in rows], np.float32)
            context = np.array([windows[row].context for row in rows], np.float32)
            probabilities[rows] = self._run(shapes, context)
        return probabilities

    def _run(self, shapes: Floats, context: Floats) -> Floats:
        if self._on_gpu:
            try:
                return self._on_gpu(shapes, context)
            except RuntimeError as error:
                _log.warning("the GPU failed (%s), so the model now runs on the CPU", error)
                self._on_gpu = None
        return self._on_cpu(shapes, context)
