from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eewd.core.observations import CLIPPED, PD_CM, ChannelStatus
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from tests.station.rig import NORTH, START_NS, VERTICAL, Outcome, packets, record


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(
    rate_hz=st.sampled_from([20.0, 30.05, 31.25, 50.0, 100.0, 120.0, 250.0]),
    seed=st.integers(0, 999),
    first_s=st.floats(4, 20),
    second_s=st.floats(1.2, 15),
    phase_ns=st.integers(0, SECOND_NS),
)
def test_picks_and_measurements_do_not_depend_on_the_packets(rate_hz, seed, first_s, second_s, phase_ns):
    onsets = ((first_s, 30), (first_s + second_s, 3000))
    traces = [
        replace(record(rate_hz, seed + n, onsets, each), start_ns=START_NS + phase_ns)
        for n, each in enumerate((VERTICAL, NORTH))
    ]
    short, usual, long = (
        Outcome(
            sorted((packet for trace in traces for packet in packets(trace, seconds)), key=lambda each: each.end_ns)
        )
        for seconds in (0.1, 1, 5)
    )
    assert usual.picks
    assert usual.windows
    assert short.measured == usual.measured == long.measured


def test_a_main_shock_is_picked_in_its_foreshocks_coda():
    found = Outcome(packets(record(onsets=((20, 30), (23, 3000)))))
    assert found.onsets_s == pytest.approx([20, 23], abs=0.05)
    assert not any(verdict.glitch for verdict in found.verdicts)


def test_records_sent_again_after_a_reconnect_change_nothing():
    stream = packets(record())
    again = Outcome(stream[:25] + stream[5:])
    assert again.measured == Outcome(stream).measured
    assert again.stage.drops == {"duplicate": 20}


def test_a_partly_repeated_record_is_trimmed():
    assert Outcome(packets(record())[:12] + packets(record(), 5)[2:]).measured == Outcome(packets(record())).measured


@pytest.mark.parametrize("fault", ["shuffled", "steps back", "dated 2211", "gap with a new offset"])
def test_disorder_gives_no_pick_and_harms_nothing_later(fault):
    # A drift makes any splice a step.
    whole = record()
    stream = packets(replace(whole, counts=whole.counts + np.arange(len(whole.counts), dtype=np.float32) * 2))
    stream = {
        "shuffled": stream[:6] + [stream[6 + second] for second in (0, 1, 1, 3, 2, 4)] + stream[11:],
        "steps back": stream[:10] + [replace(each, start_ns=each.start_ns - 2 * SECOND_NS) for each in stream[10:]],
        "dated 2211": [*stream[:10], replace(stream[10], start_ns=7_620_000_000 * SECOND_NS), *stream[10:]],
        "gap with a new offset": stream[:8] + [replace(each, counts=each.counts + 50_000) for each in stream[9:]],
    }[fault]
    assert Outcome(stream).onsets_s == pytest.approx([18 if fault == "steps back" else 20], abs=0.05)


def test_jitter_in_the_stamps_resets_nothing():
    stream = packets(record())
    jittered = [replace(each, start_ns=each.start_ns + 1000 * (number % 2)) for number, each in enumerate(stream)]
    assert Outcome(jittered).measured == Outcome(stream).measured


def test_time_follows_the_stamps_of_a_wrongly_declared_rate():
    found = Outcome([replace(each, rate_hz=31.25) for each in packets(record(30.05), 32 / 30.05)])
    assert found.onsets_s == pytest.approx([20], abs=0.1)
    assert len({health.since_ns for health in found.of(ChannelStatus)}) == 1


def test_the_gain_is_that_of_the_data_time():
    change_ns, stream = START_NS + 5 * SECOND_NS, packets(record())
    epochs = replace(VERTICAL, end_ns=change_ns), replace(VERTICAL, start_ns=change_ns, counts_per_si=4e4)
    before, after = (max(row[PD_CM] for row in Outcome(stream, each).windows.values()) for each in ([VERTICAL], epochs))
    assert after / before == pytest.approx(10, rel=0.1)
    assert Outcome(stream, epochs[:1]).stage.drops == {"no_metadata": 40}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"channel_id": "XX.B..HNZ"}, "no_metadata"),
        ({"rate_hz": 1.0}, "sample_rate"),
        ({"counts": np.array([1, np.nan], np.float32)}, "bad_samples"),
        ({"counts": np.array([1e30], np.float32)}, "bad_samples"),
        ({"counts": np.zeros(0, np.float32)}, "bad_samples"),
    ],
)
def test_a_bad_packet_is_counted_and_passed_over(change, reason):
    stream = packets(record())
    found = Outcome([*stream[:10], replace(stream[10], **change), *stream[10:]])
    assert found.stage.drops == {reason: 1}
    assert found.measured == Outcome(stream).measured


def test_clipping_ends_the_p_window_and_marks_the_frames():
    whole = record(onsets=((20, 100), (24, 3000)))
    sound, clipped = (
        Outcome(packets(whole)),
        Outcome(packets(replace(whole, counts=whole.counts.clip(-21_000, 39_000)))),
    )
    assert not any(row[CLIPPED] for row in sound.frames.values())
    assert min(frame for (_, frame), row in clipped.frames.items() if row[CLIPPED]) == (START_NS // SECOND_NS + 24) * 2
    assert len(clipped.windows) < len(sound.windows) / 2


def test_a_dead_channel_does_not_count_as_watching():
    assert not Outcome(packets(replace(record(), counts=np.full(4500, 7, np.float32)))).all


def test_the_ring_buffer_keeps_the_newest_samples_and_no_more():
    whole = Packet(VERTICAL.channel_id, START_NS - 400 * SECOND_NS, 100.0, np.arange(40_000, dtype=np.float32))
    (held,) = Outcome(packets(whole, 7)).stage.read(0, START_NS)
    assert held.start_ns == START_NS - 120 * SECOND_NS
    np.testing.assert_array_equal(held.counts, whole.counts[-12_000:])
