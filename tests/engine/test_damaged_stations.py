"""An earthquake still comes out right when some of its stations are broken."""

from dataclasses import replace

import numpy as np
import pytest

from eewd.core.inventory import station_of
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from tests.engine.rig import START_NS, cut, grid, new_engine, play, run


def assert_holds(case, found, sound, magnitude_by=0.25):
    alert = found.alert
    assert alert[-1].status == "final"
    assert alert[-1].magnitude.value == pytest.approx(sound[-1].magnitude.value, abs=magnitude_by)
    assert max(m.magnitude.value for m in alert) < case.magnitude + 0.7
    assert case.distance_km(alert[-1].origin) < 8
    assert case.after_s(alert[0]) <= case.after_s(sound[0]) + 1


def test_sound_stations_are_not_named(sound_run):
    assert not sound_run.engine.suspect_stations


@pytest.mark.parametrize("rank", [0, 2, 8])
@pytest.mark.parametrize("times", [100, 0.01])
def test_a_wrong_gain_is_left_out_and_named(main_shock, sound_alert, rank, times):
    station = main_shock.nearest()[rank]
    found = run(main_shock.changed(lambda trace: trace.counts * times, [station]))
    assert_holds(main_shock, found, sound_alert)
    assert list(found.engine.suspect_stations) == [station]
    assert found.engine.suspect_stations[station].startswith("gain")


@pytest.mark.parametrize("rank", [0, 2, 8])
@pytest.mark.parametrize("error_s", [-10, 10])
def test_a_wrong_clock_is_left_out_and_named(main_shock, sound_alert, rank, error_s):
    station = main_shock.nearest()[rank]
    found = run(main_shock.changed(lambda t: [replace(t, start_ns=t.start_ns + error_s * SECOND_NS)], [station]))
    assert_holds(main_shock, found, sound_alert)
    assert list(found.engine.suspect_stations) == [station]
    assert found.engine.suspect_stations[station].startswith("clock")


def test_a_station_is_cleared_when_its_channel_from_the_future_falls_silent():
    engine, now_ns = new_engine(grid(2, 2, 10)), START_NS
    for _ in range(3):
        engine.feed(Packet("XX.S000..HNE", now_ns + 3600 * SECOND_NS, 100.0, np.ones(100, np.float32)), now_ns)
        engine.advance(now_ns := now_ns + 30 * SECOND_NS)
        assert "in the future" in engine.suspect_stations["XX.S000"]
    engine.advance(now_ns + 30 * SECOND_NS)
    assert not engine.suspect_stations


@pytest.mark.parametrize("damage", ["dead", "noisy", "nan", "gap", "clipped", "zeros"])
def test_three_broken_stations(main_shock, sound_alert, damage):
    def change(trace):
        seconds, motion = main_shock.seconds(trace), trace.counts - trace.counts[0]
        return {
            "dead": 0 * motion,
            "noisy": np.random.default_rng(0).normal(0, 3 * main_shock.gain(trace), len(motion)),
            "nan": np.where(abs(seconds - 7) < 0.1, np.nan, motion),
            "gap": [main_shock.part(trace, -99, 7), main_shock.part(trace, 9, 99)],
            "clipped": motion.clip(-0.03 * motion.max(), 0.03 * motion.max()),
            "zeros": np.where(abs(seconds + 2) < 1.5, 0, trace.counts),
        }[damage]

    found = run(main_shock.changed(change, main_shock.nearest()[:3]))
    assert_holds(main_shock, found, sound_alert, magnitude_by=0.3)


@pytest.mark.parametrize(
    ("name", "station"), [("2019-pleasant-hill-m4.5", "BK.BRIB"), ("simulated-two-sensors", "XX.S001")]
)
def test_an_accelerometer_stands_in_for_the_clipped_seismometer_beside_it(recording, name, station):
    case = recording(name).between(-20, 15)

    def peaks(case):
        (event,) = run(case).engine.network.events
        return next(reading for reading in event.size.readings if reading.station == station).peaks["train_long"]

    assert not peaks(case).at_least
    assert peaks(case.changed(lambda trace: [] if ".HN" in trace.channel_id else [trace], [station])).at_least


@pytest.mark.parametrize("name", ["2019-ridgecrest-m7.1-broadband", "simulated-seismometers"])
def test_a_wholly_clipped_network_says_that_its_magnitude_is_a_lower_bound(recording, name):
    case = recording(name).between(-15, 60)
    last = run(case).alert[-1]
    assert last.magnitude.lower_bound
    assert last.magnitude.value == pytest.approx(case.magnitude, abs=0.5)


def test_a_station_35_s_late_delays_nobody(main_shock, sound_alert):
    station, batches = main_shock.nearest()[1], {}
    for now_ns, packets in cut(main_shock.traces, 1.0).items():
        for packet in packets:
            late_ns = 35 * SECOND_NS * (station_of(packet.channel_id) == station)
            batches.setdefault(now_ns + late_ns, []).append(packet)
    assert_holds(main_shock, play(new_engine(main_shock.inventory), batches), sound_alert)


def test_an_excluded_station_is_not_heard(main_shock, sound_alert):
    last = run(main_shock, exclude_stations=(main_shock.nearest()[0].lower(),)).alert[-1]
    assert last.station_count == sound_alert[-1].station_count - 1


@pytest.mark.parametrize("at_s", [7, 12, 25])
def test_a_gap_at_every_station_in_mid_earthquake(main_shock, sound_alert, at_s):
    case = main_shock.changed(lambda trace: [main_shock.part(trace, -8, at_s), main_shock.part(trace, at_s + 1, 99)])
    assert_holds(main_shock, run(case), sound_alert, magnitude_by=0.45)
