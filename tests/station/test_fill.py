from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eewd.core.observations import ACCELERATION_CM_S2, ChannelStatus
from eewd.core.times import SECOND_NS, to_ns
from tests.station.rig import START_NS, Outcome, packets, record


def filled(whole, first, stop, value):
    counts = whole.counts.copy()
    counts[first:stop] = counts[first - 1] if value == "latest" else value
    return replace(whole, counts=counts)


def with_gap(whole, first, stop):
    after = replace(whole, start_ns=whole.start_ns + to_ns(stop / whole.rate_hz), counts=whole.counts[stop:])
    return packets(replace(whole, counts=whole.counts[:first])) + packets(after)


@pytest.mark.parametrize("value", [0, -12345, 2**31 - 128, "latest"])
@pytest.mark.parametrize(("first", "stop"), [(833, 1040), (899, 920), (2250, 2450)], ids=["quiet", "brief", "shaking"])
def test_a_filled_gap_gives_what_the_gap_gives(value, first, stop):
    whole = record()
    found = Outcome(packets(filled(whole, first, stop, value)))
    assert found.measured == Outcome(with_gap(whole, first, stop)).measured
    assert found.onsets_s == pytest.approx([20], abs=0.05)
    assert not found.stage.drops


@pytest.mark.parametrize("offset", [0, 9000])
def test_padding_at_both_ends_gives_no_pick(offset):
    whole = record()
    whole = replace(whole, counts=whole.counts - 9000 + offset)
    found = Outcome(packets(filled(filled(whole, 0, 700, 0), 3500, 4500, 0)))
    assert found.onsets_s == pytest.approx([20], abs=0.05)
    assert max(each.until_ns for each in found.of(ChannelStatus)) <= START_NS + 35.02 * SECOND_NS


def test_the_ring_buffer_keeps_a_fill_as_it_came():
    whole = filled(record(), 800, 1000, 0)
    (held,) = Outcome(packets(whole)).stage.read(START_NS, START_NS + 60 * SECOND_NS)
    np.testing.assert_array_equal(held.counts, whole.counts)


@pytest.mark.parametrize("step", [25, 60, 400])
def test_a_coarse_digitiser_that_repeats_itself_has_no_gap(step):
    whole = record(onsets=[(20 + n / 50, 2 * 1.6**n) for n in range(8)])
    found = Outcome(packets(replace(whole, counts=np.rint((whole.counts - 9000) / step) * step)))
    assert found.onsets_s[0] == pytest.approx(20.05, abs=0.1)
    frames = sorted(frame for _, frame in found.frames)
    assert frames == list(range(frames[0], (START_NS // SECOND_NS + 44) * 2 + 1 + (frames[-1] % 2)))
    assert max(row[ACCELERATION_CM_S2] for row in found.frames.values()) > 1


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    step=st.sampled_from([1, 8, 20, 60]),
    offset=st.sampled_from([0, 9000]),
    fills=st.lists(
        st.tuples(st.integers(0, 3000), st.integers(1, 700), st.sampled_from([0, 9003, "latest"])), max_size=4
    ),
)
def test_the_verdict_does_not_depend_on_the_packets(step, offset, fills):
    whole = record()
    whole = replace(whole, counts=np.rint((whole.counts - 9000) / step) * step + offset)
    for first, length, value in fills:
        whole = filled(whole, first, first + length, value)
    short, usual, long = (Outcome(packets(whole, seconds)) for seconds in (0.07, 1, 9))
    assert short.measured[:3] == usual.measured[:3] == long.measured[:3]
