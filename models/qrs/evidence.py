"""The evidence network in streaming form: each layer takes all the new steps at once, and keeps its past."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Final

import numpy as np

from models.qrs.layout import JOINT_DILATIONS, LEAD_DILATIONS, SPAN, STRIDE, WIDTH
from models.qrs.wavelets import CHANNELS
from models.signal.arrays import Floats
from models.signal.compiling import any_int, compiled, copy_into
from models.signal.layers import LINEAR, add_dilated, dense_rows, follow_on, pack_layer, rectify
from models.weights import load_weights

_LEAD_LAYERS: Final = len(LEAD_DILATIONS)
_TAIL: Final = SPAN * CHANNELS


@lru_cache(maxsize=4)
def load_layers(path: Path) -> tuple[Floats, ...]:
    """The entry, the blocks for each lead, the joint ones, and the exit."""
    arrays, _ = load_weights(path)
    blocks = [f"per_lead.{number}.mix" for number in range(_LEAD_LAYERS)]
    blocks += [f"joint.{number}.mix" for number in range(len(JOINT_DILATIONS))]
    # They were trained with the newest tap first.
    weights = {name: np.hstack(np.hsplit(arrays[f"{name}.weight"], 3)[::-1]) for name in blocks}
    weights = {"entry": arrays["entry.weight"], **weights, "exit": arrays["exit.weight"]}
    return tuple(pack_layer(weight, arrays[f"{name}.bias"]) for name, weight in weights.items())


@compiled
def _run_blocks(
    series: Floats, past: Floats, layers: tuple[Floats, ...], first: int, dilations: tuple[int, ...]
) -> None:
    for number, dilation in enumerate(dilations):
        add_dilated(series, past[: 2 * dilation * WIDTH], layers[first + number])
        past = past[2 * dilation * WIDTH :]


@compiled
def _pool(encoded: Floats) -> Floats:
    """A mean over the leads, in which the first channel decides the say of each."""
    if len(encoded) == 1:
        return encoded.ravel()
    pooled, says = np.zeros(encoded.shape[1], np.float32), np.empty(len(encoded), np.float32)
    for first in range(0, len(pooled), WIDTH):
        loudest, total = encoded[0, first], np.float32(0)
        for lead in range(len(encoded)):
            loudest = max(loudest, encoded[lead, first])
        for lead in range(len(encoded)):
            says[lead] = math.exp(encoded[lead, first] - loudest)
            total += says[lead]
        for lead in range(len(encoded)):
            share, source, target = says[lead] / total, encoded[lead, first:], pooled[first:]
            for column in range(WIDTH):
                target[column] += share * source[column]
    return pooled


@compiled
def weigh(
    coefficients: Floats, taken: int, lead_past: Floats, joint_past: Floats, layers: tuple[Floats, ...]
) -> Floats:
    """Wavelet coefficients in; for each step, the probability of a QRS and its offset in steps.

    A lead's past is its last `SPAN` coefficients, and then what its blocks keep.
    """
    left_over = taken % STRIDE
    count = (left_over + coefficients.shape[1]) // STRIDE
    encoded = np.empty((len(coefficients), count * WIDTH), np.float32)
    for lead in range(len(coefficients)):
        held = follow_on(lead_past[lead, :_TAIL], coefficients[lead].ravel())
        held = held[(STRIDE - left_over) * CHANNELS :]
        series = dense_rows(held, layers[0], LINEAR, count, any_int(STRIDE * CHANNELS))
        _run_blocks(series, lead_past[lead, _TAIL:], layers, any_int(1), LEAD_DILATIONS)
        copy_into(encoded[lead], series)
    pooled = _pool(encoded)
    _run_blocks(pooled, joint_past, layers, any_int(1 + _LEAD_LAYERS), JOINT_DILATIONS)
    rectify(pooled)
    answers, width = dense_rows(pooled, layers[-1], LINEAR, count, any_int(WIDTH)), layers[-1].shape[1]
    out = np.empty((count, 2), np.float32)
    for step in range(count):
        out[step, 0], out[step, 1] = 1 / (1 + math.exp(-answers[step * width])), answers[step * width + 1]
    return out


def know_no_past(lead_count: int) -> tuple[Floats, Floats]:
    return (
        np.zeros((lead_count, _TAIL + 2 * sum(LEAD_DILATIONS) * WIDTH), np.float32),
        np.zeros(2 * sum(JOINT_DILATIONS) * WIDTH, np.float32),
    )
