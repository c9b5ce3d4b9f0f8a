"""Which examples train, and which test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import numpy as np

from models.datasets import DS1, DS2, PACED, list_records, locate, read_record, read_reference
from models.errors import InputError
from models.papers.common.marks import cut_windows
from models.papers.common.method import Method
from models.signal.arrays import Bools, Floats, Ints
from models.signal.resampling import resample

# A third of DS1, with some of every class and one patient in AF, for choices that must not look at DS2.
_VALIDATION: Final = ("108", "115", "124", "201", "208", "223", "230")
_WITHOUT_MLII: Final = ("102", "104")
_CHUNK: Final = 512


@dataclass(frozen=True, slots=True)
class Examples:
    """Labelled cuts of several records. No ECG is read until `prepare`."""

    records: tuple[str, ...]
    record_numbers: Ints
    cuts: Ints
    labels: Ints
    spare: Bools

    def take(self, rows: Ints) -> "Examples":
        """In the order of the records, whatever the order of `rows`."""
        rows = np.sort(rows)
        return Examples(
            self.records, self.record_numbers[rows], self.cuts[rows], self.labels[rows], self.spare[rows]
        )

    def of_first_records(self, count: int | None) -> "Examples":
        return self.take(np.flatnonzero(self.record_numbers < len(self.records[:count])))

    def prepare(self, method: Method) -> Floats:
        """Through the live resampler and the method's own `prepare`, as when it is served."""
        parts: list[Floats] = []
        for number in np.unique(self.record_numbers):
            parts += _prepare_record(method, self.records[number], self.cuts[self.record_numbers == number])
        return np.concatenate(parts)


def _prepare_record(method: Method, name: str, cuts: Ints) -> Iterator[Floats]:
    record = read_record(name)
    if len(record.leads) < method.leads:
        raise InputError(f"{name} has one lead, and {method.recipe.name} needs two: add --ablation one-lead")
    mlii_first = np.argsort([lead != "MLII" for lead in record.leads], kind="stable")
    samples = np.nan_to_num(resample(record.samples[mlii_first], record.fs))
    beats_s = read_reference(name).beats_s if method.knows_person else None
    windows = cut_windows(samples, cuts, calibrated=record.calibrated, beats_s=beats_s)
    for first in range(0, len(cuts), _CHUNK):
        yield method.prepare(windows[first : first + _CHUNK])


def _gather(method: Method, records: Sequence[str]) -> Examples:
    marks = [method.mark(read_reference(name)) for name in records]
    return Examples(
        tuple(records),
        np.repeat(np.arange(len(marks)), [len(part.labels) for part in marks]),
        np.concatenate([part.cuts for part in marks]),
        np.concatenate([part.labels for part in marks]),
        np.concatenate([part.spare for part in marks]),
    )


def _mitdb(numbers: Sequence[str]) -> list[str]:
    return [f"mitdb/{number}" for number in numbers]


def _audited(database: str) -> list[str]:
    names = [name for name in list_records(database) if Path(f"{locate(name)}.atr").is_file()]
    if not names:
        raise InputError(f"{database} has no audited (.atr) records: run `ergobeat data fetch {database}`")
    return names


def _by_patient(method: Method) -> tuple[list[str], list[str]]:
    validating = method.recipe.split == "validation"
    if method.recipe.name == "dcms-scdh":
        svdb = _audited("svdb")
        return (sorted(set(svdb) - set(svdb[::4])), svdb[::4]) if validating else (svdb, [])
    if validating:
        return _mitdb([number for number in DS1 if number not in _VALIDATION]), _mitdb(_VALIDATION)
    return _mitdb(DS1), _mitdb(DS2)


def _by_beat(method: Method, seed: int) -> tuple[Examples, Examples]:
    if method.recipe.name == "dcms-scdh":
        examples = _gather(method, _audited("sddb"))
        if method.classes.index("artefact") not in examples.labels:
            raise InputError(
                "these sddb records have no artefact marks: fetch the full ones with "
                "`ergobeat data fetch sddb`, or train on svdb with --split patient"
            )
    else:
        left_out = _WITHOUT_MLII if method.recipe.name == "time-frequency" else ()
        examples = _gather(method, _mitdb(sorted({*DS1, *DS2, *PACED} - {*left_out})))
    rng = np.random.default_rng(seed)
    pool = rng.permutation(method.pool(examples.labels, rng))
    tested = np.zeros(len(pool), np.bool_)
    for label in range(len(method.classes)):
        members = np.flatnonzero(examples.labels[pool] == label)
        tested[members[: int(method.test_share * len(members))]] = True
    return examples.take(pool[~tested]), examples.take(pool[tested])


def splits_by_beat(method: Method) -> bool:
    return method.recipe.split == "paper" and method.test_share > 0


def training_side(method: Method, seed: int) -> Examples:
    return _by_beat(method, seed)[0] if splits_by_beat(method) else _gather(method, _by_patient(method)[0])


def testing_side(method: Method, seed: int) -> Examples:
    if splits_by_beat(method):
        return _by_beat(method, seed)[1]
    # The head that learns on svdb is tested on sddb, which training must not need.
    examples = _gather(method, _by_patient(method)[1] or _audited("sddb"))
    return examples.take(np.flatnonzero(~examples.spare))
