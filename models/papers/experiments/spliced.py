"""More windows from the training patients: their own beats, spliced into other rhythms."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from models.corpus.sources import V, load_sources
from models.corpus.splicing import splice
from models.datasets import Reference
from models.interface import CLASSES
from models.papers.common.marks import cut_windows
from models.papers.common.method import Method
from models.signal.arrays import ANALYSIS_HZ, Floats, Ints

_PIECE_S: Final = 60
# The papers' patients are at rest.
_MOST_BPM: Final = 140
_LONGEST_WINDOW_S: Final = 7


def spliced_windows(
    method: Method, records: Sequence[str], count: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """At least `count`, prepared, and their labels. Everyone gets every rhythm, so no shape foretells one."""
    sources = load_sources(list(records))
    donors = [source for source in sources if np.count_nonzero(source.whole.classes == V) >= 10]
    prepared: list[Floats] = []
    labels: list[Ints] = []
    while sum(map(len, labels)) < count:
        source = sources[rng.integers(len(sources))]
        donor = donors[rng.integers(len(donors))] if donors and rng.random() < 0.5 else None
        first_beat = int(rng.integers(1, len(source.whole.peaks) - 1))
        piece = splice(source, donor, first_beat, _PIECE_S * ANALYSIS_HZ, rng)
        if not 10 < len(piece.peaks) <= _MOST_BPM * _PIECE_S / 60 or (piece.classes < 0).any():
            continue
        beats_s, letters = piece.peaks / ANALYSIS_HZ, np.array(CLASSES)[piece.classes]
        marks = method.mark(Reference(beats_s, letters, letters, (), (), np.empty(0)))
        kept = np.ptp(marks.cuts, axis=1) < _LONGEST_WINDOW_S * ANALYSIS_HZ
        if kept.any():
            cuts = marks.cuts[kept]
            windows = cut_windows(
                piece.samples, cuts, calibrated=True, beats_s=beats_s if method.knows_person else None
            )
            prepared.append(method.prepare(windows))
            labels.append(marks.labels[kept])
    return np.concatenate(prepared), np.concatenate(labels)
