"""The rhythm network in streaming form. It runs without torch, so that a lethal alarm waits for no batch."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any, Final

import numpy as np
from msgspec import Struct

from models.errors import InputError
from models.rhythm.features import LIKENESS, STEADINESS, Memory, describe, new_memory
from models.rhythm.layout import (
    CASE_STEPS,
    CHANNELS,
    COARSE_SPAN,
    COARSE_WIDTH,
    DILATIONS,
    FACTS,
    FINE_SPAN,
    FINE_WIDTH,
    MODEL_NAME,
    RHYTHMS,
    STEP,
    STRIDE,
    WIDTH,
)
from models.signal.arrays import Doubles, Floats
from models.signal.compiling import any_int, compiled, copy_into
from models.signal.layers import (
    LINEAR,
    RELU,
    add_dilated,
    dense,
    dense_rows,
    follow_on,
    pack_layer,
    pool_leads,
    rectify,
    step_gru,
)
from models.weights import load_weights, shipped

_FINE_STEPS: Final = STEP // STRIDE
_COARSE_STEPS: Final = _FINE_STEPS // STRIDE
_SAMPLES_KEPT: Final = (FINE_SPAN - STRIDE) * CHANNELS
_FINE_KEPT: Final = (COARSE_SPAN - STRIDE) * FINE_WIDTH
_KEPT: Final = _SAMPLES_KEPT + _FINE_KEPT + 2 * sum(DILATIONS) * COARSE_WIDTH
_RHYTHM_COUNT, _ANSWER_COUNT = len(RHYTHMS), len(RHYTHMS) + len(FACTS)
_SINUS, _UNREADABLE = RHYTHMS.index("sinus"), RHYTHMS.index("unreadable")
_LAYERS: Final = (
    *(f"{name}.{{}}" for name in ("fine", "coarse", "beat", "timing", "lead", "say", "hidden", "heads")),
    "memory.{}_ih_l0",
    "memory.{}_hh_l0",
    *(f"dilated.{number}.{{}}" for number in range(len(DILATIONS))),
)
_FINE, _COARSE, _BEAT, _TIMING, _LEAD, _SAY, _HIDDEN, _HEADS, _GRU_INPUT, _GRU_STATE, _DILATED = range(11)


class Evidence(Struct, frozen=True, gc=False):
    """Probabilities. Those from `sinus` to `unreadable` add up to 1."""

    sinus: float = 1.0
    af: float = 0.0
    flutter: float = 0.0
    svt: float = 0.0
    block: float = 0.0
    """Beats are dropped, or the rate has collapsed."""
    wide: float = 0.0
    """The QRS has become wide."""
    vt: float = 0.0
    vf: float = 0.0
    arrest: float = 0.0
    """There has been no QRS for some seconds, on a trace that would show one."""
    unreadable: float = 0.0
    beats_right: float = 1.0
    """The detector has neither missed nor invented a beat in the last 3 s."""
    broad: float = 0.0
    """The QRS is wide, be it newly or not."""
    salvo: float = 0.0
    """There have just been two or more ventricular beats in a row."""
    likeness: float = 1.0
    """No probability, but the correlation of the last few beats with the person's own, over all leads."""
    steadiness: float = 1.0
    """From 0 to 1, how alike the last few beats are on the best lead."""

    @property
    def conducted(self) -> float:
        """That the person's own QRS goes on, in whichever rhythm."""
        return self.sinus + self.af + self.flutter + self.svt + self.block

    @property
    def lethal(self) -> float:
        """That the heart does not pump as it should, whichever the cause."""
        return self.vt + self.vf + self.arrest


@lru_cache(maxsize=4)
def _load_layers(path: Path) -> tuple[Floats, ...]:
    arrays, provenance = load_weights(path)
    if provenance.get("model") != MODEL_NAME:
        raise InputError(f"{path} holds no rhythm network: make one with `ergobeat train --model rhythm`")
    return tuple(pack_layer(arrays[name.format("weight")], arrays[name.format("bias")]) for name in _LAYERS)


@compiled
def _encode_trace(trace: Floats, past: Floats, layers: tuple[Floats, ...]) -> Floats:
    """`past` keeps what each layer needs of the steps before, one layer after the other."""
    series = follow_on(past[:_SAMPLES_KEPT], trace.ravel())
    series = dense_rows(series, layers[_FINE], RELU, any_int(_FINE_STEPS), any_int(STRIDE * CHANNELS))
    series = follow_on(past[_SAMPLES_KEPT : _SAMPLES_KEPT + _FINE_KEPT], series)
    series = dense_rows(series, layers[_COARSE], LINEAR, any_int(_COARSE_STEPS), any_int(STRIDE * FINE_WIDTH))
    past = past[_SAMPLES_KEPT + _FINE_KEPT :]
    for number, dilation in enumerate(DILATIONS):
        add_dilated(series, past[: 2 * dilation * COARSE_WIDTH], layers[_DILATED + number])
        past = past[2 * dilation * COARSE_WIDTH :]
    rectify(series)
    return series


@compiled
def _step(
    window: Floats,
    peaks: Doubles,
    lost_share: float,
    learns: bool,
    arrays: tuple[Any, ...],
    past: Floats,
    remembered: Floats,
    layers: tuple[Floats, ...],
) -> Doubles:
    """`arrays` are those of a `Memory`: numba takes a plain tuple in half the time."""
    memory = Memory(*arrays)
    traces, leads, timing = describe(window, peaks, lost_share, learns, memory)
    count, beat_at = len(leads), _COARSE_STEPS * COARSE_WIDTH
    rhythm = dense(timing, layers[_TIMING], RELU)
    beats = dense_rows(leads.ravel(), layers[_BEAT], RELU, count, leads.shape[1])
    parts = np.empty((count, beat_at + WIDTH + len(rhythm)), np.float32)
    for lead in range(count):
        copy_into(parts[lead], _encode_trace(traces[lead], past[lead], layers))
        copy_into(parts[lead, beat_at:], beats[lead * WIDTH :][:WIDTH])
        copy_into(parts[lead, beat_at + WIDTH :], rhythm)
    by_lead = dense_rows(parts.ravel(), layers[_LEAD], RELU, count, parts.shape[1])
    known = np.empty(2 * WIDTH + len(rhythm), np.float32)
    copy_into(known[WIDTH:], pool_leads(by_lead, count, layers[_SAY]))
    copy_into(known[2 * WIDTH :], rhythm)
    step_gru(remembered, known[WIDTH:], layers[_GRU_INPUT], layers[_GRU_STATE])
    copy_into(known, remembered)

    logits = dense(dense(known, layers[_HIDDEN], RELU), layers[_HEADS], LINEAR)
    answers, total = np.zeros(_ANSWER_COUNT + 2), 0.0
    for at in range(_ANSWER_COUNT):
        answers[at] = math.exp(min(max(logits[at], -300.0), 300.0))
        total += answers[at] * (at < _RHYTHM_COUNT)
    for at in range(_ANSWER_COUNT):
        answers[at] /= total if at < _RHYTHM_COUNT else 1 + answers[at]
    total = 1e-9
    for lead in range(len(leads)):
        steadiness = leads[lead, STEADINESS]
        total += steadiness**2
        answers[-2] += steadiness**2 * leads[lead, LIKENESS]
        answers[-1] = max(answers[-1], steadiness)
    answers[-2] /= total
    # The slowest units add up for ever, and would leave the range that a training case takes them to.
    # Fading holds them there. How an episode began is kept for as long as it lasts.
    if memory.steps[0] > CASE_STEPS:
        for at in range(WIDTH):
            remembered[at] *= np.float32(1 - (answers[_SINUS] + answers[_UNREADABLE]) / CASE_STEPS)
    return answers


class RhythmReader:
    """Call `read` once for each `STEP` of samples, in order."""

    def __init__(self, lead_count: int, weights: Path | None = None) -> None:
        self._layers = _load_layers(weights or _SHIPPED)
        self._lead_count = lead_count
        self.relearn()

    def relearn(self) -> None:
        """Forget the person's own beat, and all that came before."""
        count = self._lead_count
        self._memory = new_memory(count)
        self._past = np.zeros((count, _KEPT), np.float32)
        self._remembered = np.zeros(WIDTH, np.float32)
        self._learns = True

    def save_own_beat(self) -> bytes:
        return self._memory.own.astype("<f8").tobytes()

    def restore_own_beat(self, saved: bytes) -> None:
        """So that a restart in VT does not take VT for the own beat. One of another size is passed over."""
        if len(saved) == self._memory.own.nbytes:
            self._memory.own[:] = np.frombuffer(saved, "<f8").reshape(self._lead_count, -1)

    def read(self, window: Floats, peaks: Doubles, lost_share: float) -> Evidence:
        """The arguments are those of `describe`."""
        kept = tuple(self._memory), self._past, self._remembered
        evidence = Evidence(*_step(window, peaks, lost_share, self._learns, *kept, self._layers).tolist())
        self._learns = evidence.lethal + evidence.wide < 0.5
        return evidence


_SHIPPED: Final = shipped(MODEL_NAME)
