"""The default network in compiled code. It needs no torch, and no beat's answer depends on its batch."""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from models.beats.cutting import CONTEXT_FEATURES, FIRST_ATRIAL
from models.beats.layout import ATRIAL_COLUMNS, ATRIAL_WIDTH, CODE, INPUT_CHANNELS, KERNELS, WIDTHS
from models.beats.matching import SHAPE_LENGTH
from models.interface import CLASSES
from models.signal.arrays import Floats
from models.signal.compiling import any_int, compiled, copy_into
from models.signal.layers import LINEAR, RELU, convolve, dense_rows, pack_layer, pool_leads, sigmoid, softmax

# By torch's names: the outputs and inputs of each layer.
_LAYERS: Final = {
    **{
        f"encoder.{number}.0": (WIDTHS[number], inputs, 1, KERNELS[number])
        for number, inputs in enumerate((INPUT_CHANNELS, *WIDTHS[:-1]))
    },
    "shape_code": (CODE, WIDTHS[-1] * (SHAPE_LENGTH >> len(WIDTHS))),
    "context_code.0": (CODE, FIRST_ATRIAL),
    "context_code.2": (CODE, CODE),
    "lead_code": (CODE, 2 * CODE),
    "lead_say": (CODE, CODE),
    "head.0": (CODE, 2 * CODE),
    "head.2": (len(CLASSES), CODE),
    "atrial.0": (ATRIAL_WIDTH, len(ATRIAL_COLUMNS)),
    "atrial.2": (ATRIAL_WIDTH, ATRIAL_WIDTH),
    "atrial.4": (1, ATRIAL_WIDTH),
}
_SHAPES: Final = {
    **{f"{name}.weight": shape for name, shape in _LAYERS.items()},
    **{f"{name}.bias": shape[:1] for name, shape in _LAYERS.items()},
    "atrial_share": (1,),
}
_SHAPE, _CONTEXT, _RHYTHM, _LEAD, _SAY, _HIDDEN, _LOGITS, _ATRIAL = range(len(WIDTHS), len(WIDTHS) + 8)
_ATRIAL_COLUMNS: Final = np.array(ATRIAL_COLUMNS)
_CLASS_COUNT: Final = len(CLASSES)
_CODED: Final = WIDTHS[-1] * (SHAPE_LENGTH >> len(WIDTHS))


@compiled
def _encode(shapes: Floats, layers: tuple[Floats, ...]) -> Floats:
    steps = np.empty((SHAPE_LENGTH, INPUT_CHANNELS), np.float32)
    for at in range(SHAPE_LENGTH):
        beat, usual, following = shapes[0, at], shapes[1, at], shapes[5, at]
        steps[at, 0] = beat
        steps[at, 1] = beat - usual
        steps[at, 2] = 2 * (beat - shapes[2, at])
        steps[at, 3] = shapes[3, at] - usual
        steps[at, 4] = beat - shapes[4, at]
        steps[at, 5] = following - usual if following else 0
    series, channels = steps.ravel(), any_int(INPUT_CHANNELS)
    for number in range(_SHAPE):
        series, channels = convolve(series, channels, layers[number], any_int(2)), layers[number].shape[1]
    return series


@compiled
def _for_all(values: Floats, layer: Floats, floor: float) -> Floats:
    """One product for the whole batch, which loads each weight once for several beats."""
    return dense_rows(values, layer, floor, len(values) // (len(layer) - 1), len(layer) - 1)


@compiled
def _join(codes: Floats, rhythms: Floats) -> Floats:
    """Each code followed by that of its beat's rhythm. A beat may have a code for each lead."""
    joined, leads = np.empty(2 * len(codes), np.float32), len(codes) // len(rhythms)
    for row in range(len(codes) // CODE):
        copy_into(joined[2 * row * CODE :], codes[row * CODE :][:CODE])
        copy_into(joined[(2 * row + 1) * CODE :], rhythms[row // leads * CODE :][:CODE])
    return joined


@compiled
def _forward(
    shapes: Floats, context: Floats, atrial: Floats, layers: tuple[Floats, ...], atrial_share: float
) -> Floats:
    count, leads = shapes.shape[:2]
    encoded = np.empty(count * leads * _CODED, np.float32)
    for row in range(count * leads):
        copy_into(encoded[row * _CODED :], _encode(shapes[row // leads, row % leads], layers))
    rhythms = dense_rows(context.ravel(), layers[_CONTEXT], RELU, count, context.shape[1])
    rhythms = _for_all(rhythms, layers[_RHYTHM], RELU)
    codes = _for_all(_join(_for_all(encoded, layers[_SHAPE], RELU), rhythms), layers[_LEAD], RELU)
    hidden = _for_all(_join(pool_leads(codes, leads, layers[_SAY]), rhythms), layers[_HIDDEN], RELU)
    logits, probabilities = (
        _for_all(hidden, layers[_LOGITS], LINEAR),
        np.empty((count, _CLASS_COUNT), np.float32),
    )
    atrial = _for_all(_for_all(atrial.ravel(), layers[_ATRIAL], RELU), layers[_ATRIAL + 1], RELU)
    second_odds = _for_all(atrial, layers[-1], LINEAR)
    for row in range(count):
        out = probabilities[row]
        copy_into(out, logits[row * layers[_LOGITS].shape[1] :][:_CLASS_COUNT])
        odds = (1 - atrial_share) * (out[1] - out[0]) + atrial_share * second_odds[row * layers[-1].shape[1]]
        softmax(out)
        conducted = out[0] + out[1]
        out[0], out[1] = conducted * sigmoid(np.float32(-odds)), conducted * sigmoid(np.float32(odds))
    return probabilities


def with_second_opinion(arrays: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Weights of release 0.1 have none, and get one that has no say."""
    silent = {
        name: np.zeros(shape, np.float32) for name, shape in _SHAPES.items() if name.startswith("atrial")
    }
    return silent | dict(arrays)


class CpuNetwork:
    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        """Raises `ValueError` for the arrays of another network: compiled code checks no bounds."""
        if {name: array.shape for name, array in arrays.items()} != _SHAPES:
            raise ValueError("the layers differ")
        weights = {name: np.moveaxis(arrays[f"{name}.weight"], 1, -1) for name in _LAYERS}
        self._layers = tuple(
            pack_layer(weight.reshape(len(weight), -1), arrays[f"{name}.bias"])
            for name, weight in weights.items()
        )
        self._atrial_share = float(arrays["atrial_share"][0])

    def __call__(self, shapes: Floats, context: Floats) -> Floats:
        """Probabilities, from batch × leads × channels × time, and batch × features."""
        if shapes.shape[2:] != (INPUT_CHANNELS, SHAPE_LENGTH) or context.shape[1:] != (CONTEXT_FEATURES,):
            raise ValueError(f"these are no beat windows: shapes {shapes.shape}, context {context.shape}")
        return _forward(shapes, context, context.take(_ATRIAL_COLUMNS, 1), self._layers, self._atrial_share)
