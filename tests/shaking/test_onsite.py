import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from eewd.core.inventory import Inventory
from eewd.core.observations import PEAK_COLUMNS, Pick
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, from_datetime, to_ns
from eewd.offline.replay import open_recording
from eewd.shaking.onsite import OnsiteAlerts
from tests.shaking.rig import damaged, onsite_alerts, verticals
from tests.support.records import DEMO, ORIGIN_NS


@pytest.fixture(scope="module")
def demo():
    return open_recording(DEMO)


def main_shock(demo, packet_seconds=1.0):
    """At the nearest station."""
    (packets,) = [each for name, each in verticals(demo, packet_seconds).items() if "CLC" in name]
    return [packet for packet in packets if packet.end_ns < ORIGIN_NS + 60 * SECOND_NS]


def changed(packets, gain=1.0, later_ns=0):
    return [replace(each, counts=each.counts * np.float32(gain), start_ns=each.start_ns + later_ns) for each in packets]


@pytest.mark.parametrize("packet_seconds", [0.1, 1.0])
def test_the_nearest_station_alerts_once_and_before_s(demo, packet_seconds):
    (alert,) = onsite_alerts(demo.inventory, main_shock(demo, packet_seconds))
    assert (alert.station, alert.mode) == ("CI.CLC", "replay")
    assert ORIGIN_NS < from_datetime(alert.p_time) < from_datetime(alert.data_time) <= ORIGIN_NS + to_ns(3)
    assert alert.intensity.value >= 5


def test_a_higher_threshold_waits_for_more(demo):
    packets = main_shock(demo, 0.1)
    (low,), (high,) = (onsite_alerts(demo.inventory, packets, onsite_intensity=each) for each in (5, 7))
    assert low.data_time < high.data_time and low.pd_cm < high.pd_cm


def test_weak_or_stale_shaking_does_not_alert(demo):
    assert onsite_alerts(demo.inventory, changed(main_shock(demo), gain=0.01)) == []
    assert onsite_alerts(demo.inventory, main_shock(demo), late_ns=20 * SECOND_NS) == []


def test_two_sensors_of_a_station_alert_once(demo):
    packets = main_shock(demo)
    channel = demo.inventory.at(packets[0].channel_id, ORIGIN_NS)
    twin = replace(channel, channel_id="CI.CLC.2C.HNZ")
    both = packets + [replace(packet, channel_id=twin.channel_id) for packet in packets]
    assert len(onsite_alerts(Inventory([channel, twin]), both)) == 1


def test_a_second_earthquake_alerts_once_the_ground_is_calm(demo):
    first = [packet for packet in main_shock(demo) if packet.end_ns < ORIGIN_NS + 8 * SECOND_NS]
    assert len(onsite_alerts(demo.inventory, first + changed(first, later_ns=90 * SECOND_NS))) == 2


@pytest.mark.parametrize("gain", [0.0003, 0.003])
def test_glitches_around_a_small_earthquake_do_not_alert(demo, gain):
    packets = changed([each for each in main_shock(demo) if abs(each.end_ns - ORIGIN_NS) < 12 * SECOND_NS], gain)
    random = np.random.default_rng(1)
    for after_s in random.uniform(-3, 5, 100):
        assert onsite_alerts(demo.inventory, damaged(demo.inventory, packets, ORIGIN_NS + to_ns(after_s), random)) == []


@pytest.mark.parametrize(
    "name",
    [
        "2010-corinth-microearthquake",
        "2011-fiji-m7.3-teleseism",
        "2012-ghana-quiet-hour",
        "2016-central-italy-microseismicity",
    ],
)
def test_quiet_recordings_do_not_alert_even_when_damaged(shared, name):
    recording, random = open_recording(shared / "recordings" / name), np.random.default_rng(2)
    for packets in verticals(recording, 5.0).values():
        assert onsite_alerts(recording.inventory, packets, onsite_intensity=4) == []
        at_ns = random.integers(packets[0].start_ns, packets[-1].end_ns)
        near = [packet for packet in packets if abs(packet.start_ns - at_ns) < 20 * SECOND_NS]
        assert not near or onsite_alerts(recording.inventory, damaged(recording.inventory, near, at_ns, random)) == []


def test_endless_picks_take_no_more_memory():
    onsite, settings = OnsiteAlerts("live"), EngineSettings()
    tracemalloc.start()
    for second in range(2000):
        onsite.receive([Pick("XX.A..HNZ", second * SECOND_NS, 0.1, 0.1, (0.0,) * PEAK_COLUMNS)], 0, settings)
    held_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held_bytes < 200_000
