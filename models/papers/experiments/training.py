"""Training a paper's model by its recipe."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import nn

from models.papers.common.method import Method
from models.papers.experiments.spliced import spliced_windows
from models.papers.experiments.splits import training_side
from models.papers.methods import methods_of
from models.papers.recipes import Recipe
from models.papers.trained import Trained, place, save_trained, to_tensor
from models.signal.arrays import Floats, Ints
from models.training import Plan, fit


@dataclass(frozen=True, slots=True)
class TrainingSet:
    """Each example is prepared once. `rows` lists them as balancing repeats them."""

    records: tuple[str, ...]
    prepared: Floats
    labels: Ints
    rows: Ints
    copy_phases: Floats
    class_offsets: Floats


def build_training_set(method: Method, seed: int) -> TrainingSet:
    side = training_side(method, seed)
    rng = np.random.default_rng(seed)
    balanced = method.balance(side.labels, side.spare, rng)
    used, copies = np.unique(balanced, return_counts=True)
    rows = np.repeat(np.arange(len(used)), copies)
    copy_numbers = np.arange(len(rows)) - (np.cumsum(copies) - copies)[rows]
    phases = copy_numbers / copies[rows]
    examples = side.take(used)
    prepared, labels = examples.prepare(method), examples.labels
    if count := round(method.spliced_per_real * len(used)):
        spliced, their_labels = spliced_windows(method, side.records, count, rng)
        rows = np.append(rows, len(labels) + np.arange(len(spliced)))
        phases = np.append(phases, rng.random(len(spliced)))
        prepared, labels = np.concatenate((prepared, spliced)), np.append(labels, their_labels)

    natural, seen = (
        1 + np.bincount(each, minlength=len(method.classes))
        for each in (side.labels[~side.spare], labels[rows])
    )
    # A long run fits its training set and forgets how it was balanced. A short one does not.
    offsets = np.zeros(len(seen)) if method.recipe.full else np.log(natural / seen)
    return TrainingSet(
        side.records, prepared, labels, rows, phases.astype(np.float32), offsets.astype(np.float32)
    )


def _batch_loss(
    method: Method, network: nn.Module, data: TrainingSet, device: torch.device
) -> Callable[[np.random.Generator], torch.Tensor]:
    batch = method.regimen().batch

    def loss(rng: np.random.Generator) -> torch.Tensor:
        drawn = rng.integers(len(data.rows), size=batch)
        rows = data.rows[drawn]
        inputs = method.present(method.distort(data.prepared[rows], data.copy_phases[drawn], rng))
        labels = torch.from_numpy(data.labels[rows]).to(device)
        return nn.functional.cross_entropy(network(to_tensor(inputs, device)), labels)

    return loss


def train_recipe(
    recipe: Recipe,
    out: Path,
    *,
    seed: int,
    minutes: float | None,
    device: torch.device,
    resume: bool,
    steps: int | None,
) -> None:
    # Made first, so that a wrong option is refused before the records are read.
    whole = Plan(
        name=recipe.title, steps=1 if steps is None else steps, seed=seed, minutes=minutes, resume=resume
    )
    methods = methods_of(recipe)
    by_splicing = {method.spliced_per_real: method for method in methods}
    sets = {share: build_training_set(method, seed) for share, method in by_splicing.items()}
    members = []
    checkpoints = [out.with_name(f"{out.stem}.{number}.checkpoint") for number in range(len(methods))]
    finished = True
    for method, checkpoint in zip(methods, checkpoints, strict=True):
        regimen, data = method.regimen(), sets[method.spliced_per_real]
        plan = replace(
            whole,
            name=method.recipe.title,
            steps=steps or regimen.steps_for(len(data.rows)),
            minutes=minutes and minutes / len(methods),
            schedule=regimen.schedule,
            checkpoint=checkpoint,
            cpu_bfloat16=True,
        )
        torch.manual_seed(seed)
        network = place(method.network(), device)
        optimizer = method.optimizer(network, regimen.rate)
        effort = fit(network, optimizer, _batch_loss(method, network, data, device), plan, device)
        finished &= effort.steps >= plan.steps
        members.append(
            Trained(
                method=method,
                network=network,
                class_offsets=data.class_offsets,
                trained_on=data.records,
                seed=seed,
                steps=effort.steps,
                cpu_s=effort.cpu_s,
            )
        )
    save_trained(out, recipe.name, members)
    if finished:
        for checkpoint in checkpoints:
            checkpoint.unlink()
