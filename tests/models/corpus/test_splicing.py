import numpy as np
import pytest

from models.corpus.sources import N, Piece, S, Source, V, level, peak_size
from models.corpus.splicing import splice
from tests.support.traces import simulate


def source_of(beats_s, samples, label):
    whole = Piece(samples, beats_s * 250, np.full(len(beats_s), label), np.ones(samples.shape[1], bool))
    return Source("made", whole, level(samples), peak_size(level(samples)))


@pytest.fixture(scope="module")
def pieces():
    ecg = simulate(120, bpm=70, lead_count=2)
    person, donor = (source_of(ecg.beats_s, ecg.samples, label) for label in (N, V))
    return [splice(person, donor, 5, 75 * 250, np.random.default_rng(seed)) for seed in range(200)]


def two_intervals_around(label, pieces):
    """For each such beat among normal ones in a steady rhythm, in sinus intervals."""
    found = []
    for piece in pieces:
        intervals = np.diff(piece.peaks)
        for at in np.flatnonzero(piece.classes[4:-1] == label) + 4:
            sinus = intervals[at - 4 : at - 1]
            is_alone = piece.classes[at + 1] == N and (piece.classes[at - 4 : at] == N).all()
            if is_alone and np.ptp(sinus) < 0.05 * sinus.mean():
                found.append((intervals[at - 1] + intervals[at]) / sinus.mean())
    return np.array(found)


def test_a_ventricular_beat_leaves_the_sinus_node_running(pieces):
    spans = two_intervals_around(V, pieces)
    compensated, interpolated = np.abs(spans - 2) < 0.12, np.abs(spans - 1.05) < 0.17
    assert compensated.mean() > 0.5
    assert interpolated.mean() > 0.05
    assert (compensated | interpolated).mean() > 0.85


def test_an_atrial_beat_resets_it(pieces):
    assert 1.6 < np.median(two_intervals_around(S, pieces)) < 1.92
