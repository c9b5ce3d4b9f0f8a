"""Records that begin alike, with their common beginning analysed once."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Final

import numpy as np

from models.datasets import Record
from models.interface import BeatModel
from monitor.evaluation.runs import frames_of
from stream.engine import Engine, Flush, Input
from stream.events import Alarm
from stream.settings import Settings

_SENSOR: Final = "record"


def alarms_of_each(records: Sequence[Record], model: BeatModel) -> Iterator[list[Alarm]]:
    """The alarm events that each would give alone. All have one rate, and the same leads and unit."""
    engine, shared_count = Engine(model.card), _count_shared_frames(records)
    engine.add(_SENSOR, Settings())
    before = _play(engine, islice(frames_of(records[0]), shared_count), model)
    snapshot = engine.save(_SENSOR)
    for record in records:
        engine.restore(snapshot, run_id="")
        yield before + _play(engine, [*islice(frames_of(record), shared_count, None), Flush()], model)


def _count_shared_frames(records: Sequence[Record]) -> int:
    count = 0
    for first, *others in zip(*map(frames_of, records), strict=False):
        if not all(np.array_equal(first.samples, each.samples, equal_nan=True) for each in others):
            break
        count += 1
    return count


def _play(engine: Engine, inputs: Iterable[Input], model: BeatModel) -> list[Alarm]:
    """Every window is answered at once, so a snapshot taken afterwards waits for none."""
    alarms: list[Alarm] = []
    for item in inputs:
        found = engine.find({_SENSOR: item})[_SENSOR]
        if found.error:
            raise found.error
        if found.windows:
            engine.answer(_SENSOR, model.classify(found.windows))
        verdict = engine.decide([_SENSOR])[_SENSOR]
        if verdict.error:
            raise verdict.error
        alarms += [event for event in verdict.events if isinstance(event, Alarm)]
    return alarms
