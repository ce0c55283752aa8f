"""A long rupture through the whole engine. The simulation tests logic, never accuracy."""

from functools import cache
from xml.etree import ElementTree

import capvalidator
import numpy as np
import pytest
import shapely

from eewd.cli.subscriber.alert_filter import AlertFilter, Subscription
from eewd.cluster import wire
from eewd.core.geo import distance_km, unproject
from eewd.core.inventory import station_of
from eewd.core.settings import EngineSettings, Site
from eewd.core.times import SECOND_NS
from eewd.engine import Engine
from eewd.formats.cap import to_cap
from eewd.profiles.load import load_profile
from tests.engine.rig import cut, grid, new_engine, play, recorded, run, simulated
from tests.support.records import ROOT


def site(name, east_km, north_km, **keys):
    latitude, longitude = unproject(35.0, 100.0, east_km, north_km)
    return Site(name=name, latitude=latitude, longitude=longitude, **keys)


# The fault runs 100 km north from an epicentre 45 km south of the middle.
SITES = [site("ahead", 3, 35), site("beside", 80, -45), site("soft", 80, -45, vs30=200), site("middle", 30, 0)]


@cache
def northward():
    return simulated(grid(4, 7, 22), 7.4, north_km=-45, length_km=100, forward_share=1.0, duration_s=60)


@cache
def on_time():
    return run(northward(), sites=SITES).alert


def intensities(message):
    return {each.name: each.intensity.value for each in message.shaking.sites}


def test_the_line_comes_after_the_first_alert_and_follows_the_fault():
    first, last = on_time()[0].rupture, on_time()[-1].rupture
    assert first.line is None
    assert abs((last.line.strike_deg + 90) % 180 - 90) <= 15
    assert last.low_km < 100 < last.high_km
    south, north = sorted(end.latitude for end in last.line.ends)
    assert north - northward().latitude > 2 * (northward().latitude - south)


def test_of_two_places_equally_far_from_the_epicentre_the_one_on_the_fault_is_warned():
    first, last = intensities(on_time()[0]), intensities(on_time()[-1])
    assert first["ahead"] == pytest.approx(first["beside"], abs=0.5)
    assert last["ahead"] > last["beside"] + 1.5
    assert last["soft"] > last["beside"] + 0.4


def test_a_subscriber_reads_its_intensity_from_the_contours():
    last = on_time()[-1]
    for place in (SITES[0], SITES[1], SITES[3]):
        listener = AlertFilter(Subscription(place, modes=frozenset({"replay"})))
        heard = listener.hear(last, last.data_time).intensity
        assert heard.low < heard.value < heard.high
        assert heard.value == pytest.approx(intensities(last)[place.name], abs=0.5)
    assert max(len(message.to_json()) for message in on_time()) < 16_000


def test_cap_has_a_polygon_for_each_severity():
    document = to_cap(on_time()[-1])
    assert capvalidator.check_schema(document).passed
    holds = {}
    for info in ElementTree.fromstring(document).iterfind("{*}info"):
        rings = [
            np.array([pair.split(",") for pair in each.text.split()], float) for each in info.iterfind(".//{*}polygon")
        ]
        assert all((ring[0] == ring[-1]).all() for ring in rings)
        area = shapely.union_all([shapely.Polygon(ring) for ring in rings])
        inside = [each.name for each in SITES[:2] if shapely.contains_xy(area, each.latitude, each.longitude)]
        holds[info.findtext("{*}severity")] = inside
    assert list(holds)[-3:] == ["Severe", "Moderate", "Minor"]
    assert (holds["Severe"], holds["Minor"]) == (["ahead"], ["ahead", "beside"])
    assert document.count(b"<circle>") == 1


def test_split_stages_give_the_same_line_and_shaking():
    case, sent, messages = northward(), [], []
    station = Engine(case.inventory, EngineSettings(), load_profile("global", ROOT), "replay", sent.extend)
    network, batches = new_engine(case.inventory, sites=SITES), cut(case.traces, 1.0)
    for now_ns in sorted(batches):
        for packet in batches[now_ns]:
            station.feed(packet, now_ns)
        for batch in wire.encode(sent, wire.Label(1, 1)):
            network.receive(wire.decode(batch), now_ns)
        sent.clear()
        messages += network.advance(now_ns)
    (last,) = network.finish(now_ns)
    assert (last.rupture, last.shaking) == (on_time()[-1].rupture, on_time()[-1].shaking)


def test_late_stations_are_judged_by_their_own_data():
    case, late = northward(), {}
    delays_s = dict(zip(case.nearest(), np.random.default_rng(0).integers(0, 20, 28).tolist(), strict=True))
    for now_ns, packets in cut(case.traces, 1.0).items():
        for packet in packets:
            late.setdefault(now_ns + delays_s[station_of(packet.channel_id)] * SECOND_NS, []).append(packet)
    last, sound = play(new_engine(case.inventory, sites=SITES), late).alert[-1], on_time()[-1]
    assert last.rupture.length_km == pytest.approx(sound.rupture.length_km, rel=0.15)
    assert intensities(last) == pytest.approx(intensities(sound), abs=0.3)


def test_stations_on_the_fault_do_not_inflate_the_magnitude(monkeypatch):
    case = northward()
    near = {c.channel_id for c in case.inventory.channels if distance_km(c.latitude, 100, c.latitude, c.longitude) < 16}
    along = case.changed(lambda trace: [trace] if trace.channel_id in near else [])
    from_fault = run(along).alert[-1].magnitude.value
    monkeypatch.setattr("eewd.network.tracker.measure_from_fault", lambda *_: None)
    assert from_fault < run(along).alert[-1].magnitude.value - 0.1


def test_the_stations_correct_the_prediction():
    case, place = simulated(grid(3, 3, 15), 5.5, duration_s=25), [site("town", 10, 5)]
    east = {station_of(channel.channel_id) for channel in case.inventory.channels if channel.longitude > 99.95}
    basin = case.changed(lambda trace: trace.counts * (1 if trace.channel_id.endswith("Z") else 3), east)
    plain, shaken = (run(each, sites=place).alert[-1] for each in (case, basin))
    assert intensities(shaken)["town"] > intensities(plain)["town"] + 0.7


def test_pazarcik_gets_its_line(shared):
    last = max(run(recorded(shared / "recordings/2023-pazarcik-m7.8"), packet_s=4.0).alerts, key=len)[-1]
    assert last.rupture.length_km == pytest.approx(321, rel=0.25)
    assert last.rupture.line.strike_deg == pytest.approx(46, abs=15)
    assert last.magnitude.value == pytest.approx(7.8, abs=0.3)


def test_one_station_with_a_wrong_gain_raises_no_strong_warning_beside_it():
    case = simulated(grid(3, 3, 15), 4.5, duration_s=25)
    wrong = next(each for each in case.inventory.channels if station_of(each.channel_id) == case.nearest()[2])
    beside = [Site(name="beside", latitude=wrong.latitude + 0.02, longitude=wrong.longitude)]
    damaged = case.changed(lambda trace: trace.counts * 300, {case.nearest()[2]})
    sound, found = (max(intensities(m)["beside"] for m in run(each, sites=beside).alert) for each in (case, damaged))
    assert found < sound + 1
