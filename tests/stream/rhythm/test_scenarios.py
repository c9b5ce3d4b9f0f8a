"""The rules behind the real detector, classifier and waveform judge."""

import pytest

from models.registry import load_model
from simulators.synthetic import SyntheticPerson, make_scenario
from stream.analysis import analyze_frames
from stream.events import Alarm


@pytest.fixture(scope="module")
def model():
    return load_model("default", "cpu")


@pytest.mark.parametrize(
    ("scenario", "kinds"),
    [
        ("normal", []),
        ("af", ["af"]),
        ("svt", ["svt"]),
        ("vt", ["vt"]),
        ("vt_vf", ["vt", "vf"]),
        ("asystole", ["asystole"]),
        ("pause", ["heart_block", "pause"]),
        ("brady", ["heart_block", "extreme_brady"]),
        ("lead_off", ["lead_off"]),
    ],
)
def test_each_scenario_raises_its_alarm_and_no_other(model, scenario, kinds):
    frames = SyntheticPerson(make_scenario(scenario, 3), 3).frames(70, chunk_s=5)
    events = analyze_frames(frames, sensor="sim", model=model)
    raised = [event.kind for event in events if isinstance(event, Alarm) and event.state == "raised"]
    # One beat ends a pause and shows the block, so either may come first.
    assert (sorted(raised) if scenario == "pause" else raised) == kinds


@pytest.mark.parametrize("seed", range(6))
def test_four_ventricular_beats_are_no_vt(model, seed):
    frames = SyntheticPerson.with_strap(make_scenario("v_run", seed), seed).frames(45, chunk_s=5)
    events = analyze_frames(frames, sensor="sim", model=model)
    assert {event.kind for event in events if isinstance(event, Alarm)} == {"v_run"}
