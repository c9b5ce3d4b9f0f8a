"""Runs the analysis once, so that no sensor waits for the compiler. Its machine code is kept on disk."""

import numpy as np

from models.interface import BeatModel
from models.registry import load_model
from stream.engine import Engine
from stream.frames.frame import Frame
from stream.settings import Settings

_FS = 360
# P, R and T: the time from R and the width in seconds, and the height in mV.
_WAVES = ((-0.16, 0.025, 0.15), (0.0, 0.012, 1.0), (0.28, 0.05, 0.3))
_SURELY_N = np.array([1, 0, 0, 0, 0, 0], np.float32)


def warm_up(model: BeatModel) -> None:
    """For long enough to reach α1, and as a live sensor: with a loss, settings and a checkpoint."""
    time_s = np.arange(135 * _FS) / _FS
    phase_s = (time_s + 0.02 * np.sin(time_s)) % 1 - 0.5
    lead = np.sum([mv * np.exp(-(((phase_s - at_s) / width_s) ** 2)) for at_s, width_s, mv in _WAVES], axis=0)
    lead[_FS : _FS + 4] = np.nan
    engine = Engine(model.card)
    engine.add("", Settings()).configured = Settings()
    for samples in np.split(np.array([lead, lead / 2], np.float32), 15, axis=1):
        found = engine.find({"": Frame(fs=_FS, samples=samples, unit="mV")})[""]
        engine.answer("", np.tile(_SURELY_N, (len(found.windows), 1)))
        if error := found.error or engine.decide([""])[""].error:
            raise error
    engine.checkpoint("")
    model.classify(found.windows)


if __name__ == "__main__":
    warm_up(load_model(device="cpu"))
