from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from eewd.core.inventory import Inventory, station_of
from eewd.core.settings import Site
from eewd.core.times import SECOND_NS
from tests.engine.rig import cut, grid, new_engine, recorded, simulated

NETWORK = grid(2, 2, 12)
SITES = [Site(name="town", latitude=35.05, longitude=100.1), Site(name="far", latitude=35.6, longitude=100.0)]


@cache
def shaken():
    return simulated(NETWORK, 6.3, north_km=-15, duration_s=70)


def warnings_of(case, late_s=0, sites=SITES, **settings):
    """With no event and no on-site alert."""
    engine = new_engine(case.inventory, **{"sites": sites, "min_stations": 20, "onsite_intensity": 12} | settings)
    told, batches = [], cut(case.traces, 1.0)
    for end_ns in sorted(batches):
        for packet in batches[end_ns]:
            engine.feed(packet, end_ns + late_s * SECOND_NS)
        engine.advance(end_ns + late_s * SECOND_NS)
        told += engine.take_sites()
    return told


@pytest.mark.parametrize(("components", "late_s"), [("ZNE", 0), ("NE", 0), ("Z", 0), ("ZNE", 20)])
def test_shaking_warns_the_sites_around_it_without_an_event_or_even_a_pick(components, late_s):
    told = warnings_of(shaken().changed(lambda trace: [trace] if trace.channel_id[-1] in components else []), late_s)
    assert {(each.name, each.cause, each.event_id) for each in told[:-1]} == {("town", "wavefield", None)}
    assert told[0].level in ("strong", "severe") or told[1].level in ("strong", "severe")
    assert shaken().after_s(told[0]) - late_s < 9
    assert told[-1].level == "none"


def test_one_station_or_one_building_is_not_enough():
    first, second, *_ = shaken().nearest()
    alone = shaken().changed(lambda trace: [trace] if station_of(trace.channel_id) == first else [])
    assert not warnings_of(alone)
    pair = shaken().changed(lambda trace: [trace] if station_of(trace.channel_id) in (first, second) else [])
    assert warnings_of(pair)
    assert not warnings_of(pair, exclude_stations=[second])
    together = Inventory(replace(channel, latitude=35.0, longitude=100.0) for channel in NETWORK.channels)
    assert not warnings_of(replace(pair, inventory=together))


def test_an_alert_speaks_for_its_own_stations():
    raised = [each for each in warnings_of(shaken().between(-10, 25), min_stations=4) if each.level != "none"]
    assert {each.name for each in raised} == {"town", "far"}
    assert {each.cause for each in raised[1:]} == {"event"}


@pytest.mark.parametrize("kind", ["spike", "step", "boxcar", "knock", "rumble", "din"])
def test_a_fault_of_every_sensor_at_once_warns_nobody(kind):
    random, quiet = np.random.default_rng(0), simulated(NETWORK, 0.0, duration_s=20)

    def damage(trace):
        after_s, noise = quiet.seconds(trace) - 3, random.normal(0, 0.3, len(trace.counts))
        shapes = {
            "spike": after_s < 1 / trace.rate_hz,
            "step": 1,
            "boxcar": after_s < 2.5,
            "knock": noise * np.exp(-np.abs(after_s) / 0.2),
            "rumble": noise * np.exp(-np.abs(after_s) / 1.5),
        }
        return trace.counts + 3 * quiet.gain(trace) * (noise if kind == "din" else shapes[kind] * (after_s >= 0))

    assert not warnings_of(quiet.changed(damage))


@pytest.mark.parametrize("name", ["2023-flegrei-swarm", "2011-fiji-m7.3-teleseism", "2010-corinth-microearthquake"])
def test_quiet_recordings_warn_nobody(shared, name):
    case = recorded(shared / "recordings" / name)
    places = {(channel.latitude, channel.longitude) for channel in case.inventory.channels}
    sites = [Site(name=str(place), latitude=place[0], longitude=place[1]) for place in places]
    assert not warnings_of(case, sites=sites, alert_magnitude=10)
