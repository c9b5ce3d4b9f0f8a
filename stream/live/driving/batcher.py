"""One queue of beat windows across all sensors, classified in batches.

A compiled model answers within the round. Any other may be slow or hang, and so runs off the event loop.
"""

import asyncio
import logging
import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, Generic, NamedTuple, TypeVar

import numpy as np

from models.interface import CLASSES, BeatModel, BeatWindow
from models.signal.arrays import Floats
from stream.engine.labelling import no_answers
from stream.live.worker import Worker

MAX_BATCH: Final = 256
# Frames have gathered already, so a round brings most of a batch at once.
DEADLINE_S: Final = 0.005
# A sensor's alarms wait for its labels. Past this they go on without them.
PATIENCE_S: Final = 5.0
# A slow model gets batches that take about this long.
_BATCH_S: Final = 0.15
BATCH_SIZE_BOUNDS: Final = (1, 2, 4, 8, 16, 32, 64, 128, 256)

_Owner = TypeVar("_Owner")

_log = logging.getLogger(__name__)


class Answer(NamedTuple, Generic[_Owner]):
    owner: _Owner
    probabilities: Floats
    """Beats that the model did not label are Q."""
    failure: str | None = None


@dataclass(slots=True)
class _Job(Generic[_Owner]):
    owner: _Owner
    windows: Sequence[BeatWindow]
    due_s: float


def _windows_of(batch: list[_Job[_Owner]]) -> list[BeatWindow]:
    return [window for job in batch for window in job.windows]


class Batcher(Generic[_Owner]):
    def __init__(self, model: BeatModel, has_answers: asyncio.Event) -> None:
        self.answers: list[Answer[_Owner]] = []
        self._has_answers = has_answers
        self._model = model
        self._answers_at_once: bool = getattr(model, "is_compiled", False)
        self.batch_counts: Counter[int] = Counter()
        """By the smallest of `BATCH_SIZE_BOUNDS` that holds the batch."""
        self.classified_count = self.skipped_count = self.failed_count = 0
        self._jobs: list[_Job[_Owner]] = []
        self._waiting_count = 0
        self._size = 16
        self._flush = asyncio.Event()
        self._deadline: asyncio.TimerHandle | None = None
        self._worker = Worker("model")
        self._call: asyncio.Future[Floats] | None = None
        self._logged_s = -math.inf

    def submit(self, owner: _Owner, windows: Sequence[BeatWindow], due_s: float) -> None:
        """Answers come in the order of `due_s`, and of submission where that is equal."""
        for start in range(0, len(windows), self._size):
            self._jobs.append(_Job(owner, windows[start : start + self._size], due_s))
        self._waiting_count += len(windows)

    def begin(self) -> None:
        """The round has submitted all its windows."""
        while self._answers_at_once and (batch := self._take_batch()):
            started_s, windows = time.monotonic(), _windows_of(batch)
            try:
                self._share(batch, self._checked(self._model.classify(windows), len(windows), started_s))
            except Exception:
                # The thread finds out whose window it was.
                self._answers_at_once = False
                self._jobs[:0] = batch
        if self._waiting_count >= self._size:
            self._flush.set()
        elif self._jobs and not self._deadline:
            self._deadline = asyncio.get_running_loop().call_later(DEADLINE_S, self._flush.set)

    def take_answers(self) -> list[Answer[_Owner]]:
        answers, self.answers = self.answers, []
        return answers

    def hurry(self) -> None:
        """Do not wait for the deadline: a sensor is held up until its answers come."""
        if self._jobs:
            self._flush.set()

    async def run(self) -> None:
        try:
            while True:
                await self._flush.wait()
                self._flush.clear()
                if self._deadline:
                    self._deadline.cancel()
                    self._deadline = None
                batch = self._take_batch()
                if self._jobs:
                    self._flush.set()
                if batch:
                    await self._answer(batch)
        finally:
            self._worker.stop()

    def _take_batch(self) -> list[_Job[_Owner]]:
        self._jobs.sort(key=lambda job: job.due_s)
        jobs, self._jobs = self._jobs, []
        batch: list[_Job[_Owner]] = []
        room, given_up_s = self._size, time.monotonic() - PATIENCE_S
        for job in jobs:
            if job.due_s < given_up_s:
                self.skipped_count += len(job.windows)
                self._give(job, no_answers(len(job.windows)))
            elif not batch or len(job.windows) <= room:
                batch.append(job)
                room -= len(job.windows)
            else:
                self._jobs.append(job)
                room = 0
        self._waiting_count = sum(len(job.windows) for job in self._jobs)
        return batch

    async def _answer(self, batch: list[_Job[_Owner]]) -> None:
        windows = _windows_of(batch)
        try:
            probabilities = await self._classify(windows)
        except Exception as error:
            if len(batch) > 1:
                # One sensor's window must not cost the others their labels.
                for job in batch:
                    await self._answer([job])
                return
            if time.monotonic() - self._logged_s > 30:
                self._logged_s = time.monotonic()
                _log.exception("the model failed")
            self.failed_count += len(windows)
            self._give(batch[0], no_answers(len(windows)), f"{type(error).__name__}: {error}")
        else:
            self._share(batch, probabilities)

    def _share(self, batch: list[_Job[_Owner]], probabilities: Floats) -> None:
        start = 0
        for job in batch:
            self._give(job, probabilities[start : start + len(job.windows)])
            start += len(job.windows)

    def _give(self, job: _Job[_Owner], probabilities: Floats, failure: str | None = None) -> None:
        self.answers.append(Answer(job.owner, probabilities, failure))
        self._has_answers.set()

    async def _classify(self, windows: list[BeatWindow]) -> Floats:
        started_s = time.monotonic()
        if self._call is None or self._call.done():
            self._call = self._worker.call(self._model.classify, windows)
            if (await asyncio.wait([self._call], timeout=PATIENCE_S))[0]:
                return self._checked(self._call.result(), len(windows), started_s)
            self._size = 1
        raise TimeoutError(f"no answer within {PATIENCE_S:g} s")

    def _checked(self, probabilities: Floats, size: int, started_s: float) -> Floats:
        if probabilities.shape != (size, len(CLASSES)) or not np.isfinite(probabilities).all():
            raise ValueError("the answer is not one row of probabilities a beat")
        self._count(size, time.monotonic() - started_s)
        return probabilities

    def _count(self, size: int, took_s: float) -> None:
        self.classified_count += size
        self.batch_counts[next(bound for bound in BATCH_SIZE_BOUNDS if size <= bound)] += 1
        if took_s < _BATCH_S / 2 and size > self._size / 2:
            self._size = min(2 * self._size, MAX_BATCH)
        elif took_s > 2 * _BATCH_S:
            self._size = max(self._size // 2, 1)
