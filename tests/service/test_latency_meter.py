import time

import numpy as np
import pytest

from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS, to_ns
from eewd.service.monitoring.latency_meter import LatencyMeter

VERTICALS = ["XX.A..HHZ", "XX.A..BHZ", "XX.B..HHZ"]


def record(channel_id, length_s, age_s):
    counts = np.zeros(round(length_s * 100), np.float32)
    return Packet(channel_id, time.time_ns() - to_ns(length_s + age_s), 100.0, counts)


@pytest.fixture
def meter():
    meter = LatencyMeter()
    meter.use(VERTICALS, 7)
    return meter


def test_a_station_has_the_transport_and_record_length_of_its_quickest_vertical(meter):
    now_ns = time.monotonic_ns()
    for packet in (record("XX.A..BHZ", 200, 0), record("XX.A..HHZ", 50, 20), record("XX.A..HHE", 1, 0)):
        meter.measure([packet], now_ns)
    assert (meter.latency_s, meter.unheard_since_ns) == (pytest.approx({"XX.A": 70}, abs=5), {"XX.B": 7})


def test_records_that_come_in_one_message_wait_for_the_last(meter):
    meter.measure([record("XX.B..HHZ", 50, 50), record("XX.B..HHZ", 50, 0)], time.monotonic_ns())
    assert meter.latency_s == pytest.approx({"XX.B": 100}, abs=5)


def test_a_channel_is_measured_now_and_then_and_a_silent_one_is_forgotten_but_was_heard(meter):
    now_ns = time.monotonic_ns()
    meter.measure([record("XX.B..HHZ", 1, 0)], now_ns)
    assert "XX.B..HHZ" not in meter.due
    meter.tick(now_ns + 4 * SECOND_NS)
    assert (meter.due, list(meter.latency_s)) == (set(VERTICALS), ["XX.B"])
    meter.tick(now_ns + 61 * SECOND_NS)
    meter.use([*VERTICALS, "XX.C..HHZ"], 9)
    assert (meter.latency_s, meter.unheard_since_ns) == ({}, {"XX.A": 7, "XX.C": 9})
