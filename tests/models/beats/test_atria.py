import numpy as np
import pytest

from models.beats.atria import ATRIAL_FEATURES, describe_atria, know_no_atria
from models.beats.matching import R_COLUMN, SHAPE_LENGTH

_DISTANCE, _LIKENESS, _LIKE_EARLY_ONES, _REPEATS_CLOSELY = 0, 1, 7, 12
_P_WAVE = 0.15 * np.exp(-(((np.arange(SHAPE_LENGTH) - R_COLUMN + 20) / 3) ** 2))


class Person:
    def __init__(self, noise=(0.01,)):
        self._known, self._noise = know_no_atria(len(noise)), np.array(noise)[:, None, None]
        self._rng = np.random.default_rng(0)

    def beat(self, p_gain=1.0, before_s=0.8, likeness=1.0, tilt=0.0):
        shapes = self._noise * self._rng.normal(size=(len(self._noise), 6, SHAPE_LENGTH)) + _P_WAVE
        shapes[:, 0] += (p_gain - 1) * _P_WAVE + tilt * np.linspace(0, 1, SHAPE_LENGTH)
        out = np.empty(ATRIAL_FEATURES, np.float32)
        describe_atria(self._known, shapes.astype(np.float32), (before_s, 0.8, 0.8), likeness, out)
        assert np.isfinite(out).all()
        return out

    def after(self, count, **beat):
        for _ in range(count):
            self.beat(**beat)
        return self


@pytest.mark.parametrize("noise", [(0.01,), (0.01, 0.5)], ids=["clean", "beside a noisy lead"])
def test_an_inverted_p_wave_stands_out(noise):
    person = Person(noise).after(60)
    usual, inverted = person.beat(), person.beat(p_gain=-1)
    assert usual[_DISTANCE] < 0.3 < 1 < inverted[_DISTANCE]
    assert inverted[_LIKENESS] < -2 < 0.5 < usual[_LIKENESS]


def test_a_sloping_baseline_is_no_change_of_the_p_wave():
    level, sloping = (Person().after(60).beat(tilt=tilt) for tilt in (0, 3))
    np.testing.assert_allclose(sloping, level, atol=1e-3)


def test_the_p_wave_of_early_beats_is_known_again_in_a_beat_that_is_on_time():
    person = Person().after(40).after(5, p_gain=-1, before_s=0.5)
    assert abs(person.beat()[_LIKE_EARLY_ONES]) < 0.2 < 1 < person.beat(p_gain=-1)[_LIKE_EARLY_ONES]


def test_wide_beats_teach_nothing_of_the_p_wave():
    assert Person().after(40).after(100, p_gain=-1, likeness=0.3).beat()[_DISTANCE] < 0.3


def test_intervals_repeat_in_sinus_rhythm_and_not_in_af():
    fibrillating = Person()
    for before_s in np.random.default_rng(1).uniform(0.4, 1.2, 60):
        described = fibrillating.beat(p_gain=0, before_s=before_s)
    assert described[_REPEATS_CLOSELY] < -0.5 < 0.9 < Person().after(60).beat()[_REPEATS_CLOSELY]
