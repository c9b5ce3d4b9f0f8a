import numpy as np
import pytest

from stream.commands import Start
from stream.frames.frame import Frame
from stream.frames.limits import RefusedError
from stream.live.intake.inbox import MAX_WAITING_COMMANDS, Inbox, Stamp


def frame(index, seconds=1):
    return Frame(fs=100, index=index, samples=np.ones((1, 100 * seconds), np.float32))


def take_all(inbox, budget_s=5):
    items = []
    while inbox:
        items.append(inbox.take(budget_s))
    assert inbox.size_bytes == 0
    return [(item.index, item.samples.shape[1]) if isinstance(item, Frame) else item for item in items]


def test_a_long_frame_is_split():
    inbox = Inbox()
    inbox.add_frame(frame(7, seconds=25), 0)
    assert take_all(inbox) == [(7, 1000), (1007, 1000), (2007, 500)]


def test_frames_are_joined_but_not_over_a_gap_a_command_or_the_budget():
    inbox = Inbox()
    for index in (0, 100, 200, 300, 500):
        inbox.add_frame(frame(index), 0)
    inbox.add_command(Start(), 0)
    inbox.add_frame(frame(600), 0)
    assert take_all(inbox, budget_s=3) == [(0, 300), (300, 100), (500, 100), Start(), (600, 100)]


def test_a_fast_replay_is_due_at_its_true_pace():
    inbox = Inbox()
    for second in range(60):
        inbox.add_frame(frame(100 * second), 1000)
    inbox.take(10)
    assert inbox.oldest == Stamp(due_s=1010, arrived_s=1000)


def test_frames_are_dropped_and_commands_stay():
    inbox = Inbox()
    inbox.add_frame(frame(None, seconds=2), 0)
    inbox.add_command(Start(), 0)
    assert inbox.drop_frames() == (1, 2)
    assert take_all(inbox) == [Start()]


def test_waiting_commands_are_bounded():
    inbox = Inbox()
    for _ in range(MAX_WAITING_COMMANDS):
        inbox.add_command(Start(), 0)
    with pytest.raises(RefusedError):
        inbox.add_command(Start(), 0)
