"""One strap's packets, stamped on delivery, by each way in. Every sample's value is its true number."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulators.files.text.timeline import fit_timeline
from stream.payloads.sample_clock import SampleClock

FS, TRUE_FS, SIZE, COUNT = 130, 131.0, 73, 214


def deliveries(seed, lost=(), stall=True):
    """Each packet's samples and time. Bluetooth delays them, and once holds four back."""
    times_s = (
        500 + (np.arange(COUNT) + 1) * SIZE / TRUE_FS + np.random.default_rng(seed).uniform(0, 0.1, COUNT)
    )
    if stall:
        times_s[60:64] = times_s[64] - 0.004 + 0.001 * np.arange(4)
    numbers = np.arange(COUNT * SIZE, dtype=np.float32).reshape(COUNT, 1, SIZE)
    return [(numbers[at], times_s[at]) for at in range(COUNT) if at not in lost]


def crowded(time_s):
    return time_s + 2e-5 * np.arange(SIZE)


def backdated(time_s):
    return time_s - np.arange(SIZE)[::-1] / FS


def by_lsl(packets, stamps):
    clock = SampleClock(FS, stamps_each=True)
    return clock, [
        run for sent, at_s in packets for run in clock.place_each(sent, stamps(at_s), arrived_s=at_s)
    ]


def by_mqtt_sample_by_sample(packets):
    clock = SampleClock(FS)
    stamped = (
        (sent[:, n : n + 1], at_s) for sent, time_s in packets for n, at_s in enumerate(crowded(time_s))
    )
    return clock, [run for sent, at_s in stamped for run in clock.place(sent, at_s, arrived_s=at_s)]


def by_mqtt_unstamped(packets):
    clock = SampleClock(FS)
    return clock, [run for sent, at_s in packets for run in clock.place(sent, None, arrived_s=at_s)]


WAYS = {
    "LSL, pushed one by one": lambda packets: by_lsl(packets, crowded),
    "LSL, pushed as chunks": lambda packets: by_lsl(packets, backdated),
    "MQTT, a stamp on each sample": by_mqtt_sample_by_sample,
    "MQTT, no stamps": by_mqtt_unstamped,
}


@pytest.mark.parametrize("way", WAYS)
@settings(max_examples=6)
@given(seed=st.integers(0, 1000), lost=st.sampled_from([(), (120,), (120, 121, 122)]))
def test_only_lost_packets_are_a_gap(way, seed, lost):
    clock, runs = WAYS[way](deliveries(seed, lost))
    errors = np.array([index - sent[0, 0] for index, sent in runs])
    assert sum(sent.shape[1] for _, sent in runs) == (COUNT - len(lost)) * SIZE
    assert np.count_nonzero(np.diff(errors)) <= bool(lost) and np.abs(errors).max() <= 0.15 * FS
    assert clock.measured_fs == pytest.approx(TRUE_FS, abs=0.6)


def test_a_file_of_the_same_packets_agrees():
    timeline = fit_timeline([np.concatenate([crowded(at_s) for _, at_s in deliveries(0, (120, 121, 122))])])
    assert timeline.fs == pytest.approx(TRUE_FS, abs=0.6) and "1 gap" in timeline.notes[0]
    assert timeline.sample_count / timeline.fs == pytest.approx(COUNT * SIZE / TRUE_FS, abs=0.3)


def test_a_repeated_packet_does_not_shake_the_trust_in_true_stamps():
    clock = SampleClock(FS, stamps_last=True)
    placed = [
        index
        for number in (0, 0, 0, 1, 1, 3, 2, 4)
        for index, _ in clock.place(
            np.full((1, SIZE), number, np.float32), 9 + number * SIZE / FS, arrived_s=0
        )
    ]
    assert placed == [0, 73, 219, 146, 292]


def test_a_clock_that_is_set_between_deliveries_costs_no_time():
    clock, runs = SampleClock(FS, stamps_each=True), []
    for number, (sent, at_s) in enumerate(deliveries(0, stall=False)):
        runs += clock.place_each(sent, crowded(at_s) + 1e6 * (50 < number < 90), arrived_s=at_s)
    assert all(index == sent[0, 0] for index, sent in runs)


@pytest.mark.parametrize("in_pieces", [range(COUNT - 50), range(COUNT - 50, COUNT)])
def test_the_rate_holds_when_packets_are_pulled_while_they_are_pushed(in_pieces):
    clock = SampleClock(FS, stamps_each=True)
    for number, (sent, at_s) in enumerate(deliveries(0, stall=False)):
        for part in np.array_split(np.arange(SIZE), 3 if number in in_pieces else 1):
            clock.place_each(sent[:, part], crowded(at_s)[part], arrived_s=at_s)
    assert clock.measured_fs == pytest.approx(TRUE_FS, abs=0.3)
