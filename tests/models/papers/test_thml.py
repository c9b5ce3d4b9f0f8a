from itertools import product

import numpy as np
import pytest

from models.beats import windows_at
from models.datasets import DS1, Reference, read_reference
from models.papers.common.marks import cut_windows
from models.papers.methods import methods_of
from models.papers.recipes import Recipe
from models.papers.thml.beat_labels import label_middle_beats
from models.papers.thml.timed import describe_shapes, describe_timing
from models.papers.thml.vote import OUR_PRIORITIES, by_model, priority_vote
from models.papers.thml.windows import WINDOW_CLASSES, denoise, fixed_marks, three_beat_marks
from models.qrs.marks import centre_marks
from simulators.synthetic import Episode, Script, SyntheticPerson
from tests.support.needs import need_record


def reference(labels, beats_s=None):
    letters = np.array(list(labels), np.str_)
    beats_s = 0.5 + np.arange(len(labels)) if beats_s is None else np.array(beats_s)
    return Reference(beats_s, letters, letters, (), (), np.empty(0))


def spell(numbers):
    return "".join(WINDOW_CLASSES[number] for number in numbers)


@pytest.mark.parametrize(
    ("beats", "label"),
    [
        ("NNN", "N"),
        ("VNN", "V"),
        ("NVN", "V"),
        ("NFF", "F"),
        ("SSS", "S"),
        ("NNQ", "Q"),
        ("SNV", ""),
        ("VFV", ""),
    ],
)
def test_the_relabelling_rules(beats, label):
    assert spell(three_beat_marks(reference(f"Q{beats}Q")).labels) == label


def test_a_window_runs_from_midpoint_to_midpoint():
    assert three_beat_marks(reference("NNNNN", [1, 2, 2.4, 4, 6])).cuts.tolist() == [
        [375, 500, 600, 1000, 1250]
    ]
    assert three_beat_marks(reference("NNN")).cuts.shape == (0, 5)


def test_ds1_gives_the_known_counts():
    need_record("mitdb/101")
    labels = np.concatenate([three_beat_marks(read_reference(f"mitdb/{record}")).labels for record in DS1])
    assert np.bincount(labels).tolist() == [40_053, 1_771, 7_761, 379, 20]


def test_only_abnormal_fixed_windows_overlap():
    marks = fixed_marks(reference("NNNNVNNNNSFNN"))
    assert spell(marks.labels[~marks.spare]) == "NVN"
    assert marks.cuts[~marks.spare][:, [0, 4]].tolist() == [[0, 750], [750, 1500], [1500, 2250]]
    assert set(spell(marks.labels[marks.spare])) == {"V", "S"}


def test_db6_denoising_keeps_the_ecg_band():
    t_s = np.arange(7200) / 360
    wanted = np.sin(2 * np.pi * 10 * t_s)
    noisy = wanted + 2 * np.sin(2 * np.pi * 0.1 * t_s) + 0.5 * np.sin(2 * np.pi * 100 * t_s)
    assert np.std((denoise(noisy.astype(np.float32)) - wanted)[1000:-1000]) < 0.03


@pytest.mark.parametrize(("full", "points"), [(True, 1280), (False, 320)])
@pytest.mark.parametrize("rr", [80, 400])
def test_any_heart_rate_is_stretched_to_one_length(full, points, rr):
    peaks = 1000 + rr * np.arange(5)
    lead = sum(np.exp(-(((np.arange(4000) - peak) / 4) ** 2)) for peak in peaks).astype(np.float32)
    cuts = three_beat_marks(reference("NNNNN", peaks / 250)).cuts
    method = methods_of(Recipe("thml-1", full=full))[0]
    inputs = method.present(
        method.prepare(cut_windows(np.stack((lead, 900 + 50 * lead)), cuts, calibrated=True))
    )
    assert inputs.shape == (1, 2, 1, points)
    assert inputs[0, 0] == pytest.approx(inputs[0, 1], abs=0.01)
    assert (inputs.mean(), inputs.std()) == pytest.approx((0, 1), abs=1e-3)
    thirds = np.array_split(inputs[0, 0, 0], 3)
    assert [third.argmax() for third in thirds] == pytest.approx([points / 6] * 3, abs=2)


def test_balancing_makes_evenly_shifted_copies():
    method = methods_of(Recipe("thml-1", full=True))[0]
    labels = np.array([0] * 9 + [2] * 2)
    rows = method.balance(labels, np.zeros(11, bool), np.random.default_rng(0))
    assert np.bincount(rows).tolist() == [1] * 9 + [4, 4]
    ramps = np.tile(np.arange(64 + 1280, dtype=np.float32), (4, 2, 1))
    copies = method.distort(ramps, np.arange(4) / 4, np.random.default_rng(0))
    assert copies.shape == (4, 2, 1280)
    assert copies[:, 0, 0].tolist() == [64, 48, 32, 16]


@pytest.mark.parametrize(
    ("answers", "winner"),
    [
        ("FNSS", "F"),
        ("QVVV", "Q"),
        ("NNSN", "S"),
        ("VVVS", "S"),
        ("NVVV", "V"),
        ("VNNV", "V"),
        ("NFFV", "F"),
        ("SNNN", "N"),
        ("VNFQ", "V"),
    ],
)
def test_the_priority_vote(answers, winner):
    assert spell(priority_vote(np.array([[WINDOW_CLASSES.index(answer)] for answer in answers]))) == winner


@pytest.mark.parametrize(
    ("answers", "winner"), [("NNSN", "N"), ("NNSS", "N"), ("NSSS", "S"), ("FVVV", "V"), ("QQQQ", "Q")]
)
def test_our_priorities_let_no_network_overrule_the_rest(answers, winner):
    given = np.array([[WINDOW_CLASSES.index(answer)] for answer in answers])
    assert spell(priority_vote(given, OUR_PRIORITIES)) == winner


def test_the_variant_is_told_the_same_live_as_in_training_and_none_of_the_future():
    script = Script(bpm=70, episodes=[Episode("pvcs", 5, 15, every=4), Episode("af", 20, 15)])
    ecg = SyntheticPerson(script, seed=0, fs=250, lead_count=2).record(35)
    beats_s = centre_marks(ecg.beats_s * 250, ecg.samples) / 250
    cuts = three_beat_marks(reference("N" * len(beats_s), beats_s)).cuts
    trained_on = cut_windows(ecg.samples, cuts, calibrated=True, beats_s=beats_s)
    live = list(windows_at(ecg.samples, beats_s * 250, calibrated=True, waits_for_fourth_peak=True))
    cut_short = cut_windows(ecg.samples[:, : cuts[22, -1]], cuts[:20], calibrated=True, beats_s=beats_s[:25])
    for describe in (describe_timing, describe_shapes):
        assert describe(live[2:-2]) == pytest.approx(describe(trained_on), abs=0.15)
        assert np.array_equal(describe(cut_short), describe(trained_on[:20]))


@pytest.mark.parametrize(("ablation", "told"), [("no-timing", False), ("length-only", True), (None, True)])
def test_the_variant_sees_the_rate_that_stretching_hides(ablation, told):
    method = methods_of(Recipe("thml-timed", ablation=ablation))[0]
    cuts = np.array([[1000, 1100, 1300, 1500, 1600], [1000, 1050, 1150, 1250, 1300]])
    flat = np.zeros((2, 2000), np.float32)
    windows = [cut_windows(flat, cut[None], calibrated=True, beats_s=cut[1:4] / 250)[0] for cut in cuts]
    slow, fast = method.present(method.prepare(windows))
    assert np.array_equal(slow, fast) != told


def test_the_votes_winner_is_its_likeliest_class():
    answers = np.array(list(product(range(5), repeat=4))).T
    voted = by_model("thml-vote", np.eye(5, dtype=np.float32)[answers])["thml-vote"]
    assert voted.argmax(axis=1).tolist() == priority_vote(answers).tolist()
    assert voted.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    "episode",
    [
        Episode("pvcs", 10, 30, every=5),
        Episode("bigeminy", 10, 30),
        Episode("v_run", 15, 30, beats=4),
        Episode("pacs", 10, 30, every=5),
    ],
    ids=lambda episode: episode.kind,
)
def test_true_window_labels_become_true_beat_labels(episode):
    ecg = SyntheticPerson(Script(bpm=80, episodes=[episode]), seed=0, fs=250, lead_count=2).record(35)
    windows = list(windows_at(ecg.samples, ecg.beats_s * 250, calibrated=True, waits_for_fourth_peak=True))
    labels = three_beat_marks(reference(ecg.labels, ecg.beats_s)).labels
    beats = spell(label_middle_beats(np.eye(5, dtype=np.float32)[labels], windows[2:-2]).argmax(axis=1))
    assert beats == "".join(ecg.labels[2:-2])
    assert beats != spell(labels)
