"""Causality, and how the magnitude and the length behave. Simulations here test logic, never accuracy."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from eewd.core.inventory import Inventory
from eewd.core.observations import WINDOWS_S
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, from_datetime
from eewd.network.rupture.rupture import by_posterior
from eewd.profiles.load import load_profile
from eewd.station import picker
from tests.engine.rig import cut, grid, new_engine, run, simulated
from tests.engine.twins import TWINS

GLOBAL = load_profile("global", Path())


def test_two_replays_agree(main_shock, sound_alert):
    assert run(main_shock).alert == sound_alert


@pytest.mark.parametrize("end_s", [5.5, 7.3, 12.01, 31.9])
def test_cutting_the_data_off_changes_no_earlier_message(main_shock, end_s):
    whole, part = (
        [message for message in run(case).messages if main_shock.after_s(message) < end_s]
        for case in (main_shock.between(-30, end_s + 8), main_shock.between(-30, end_s))
    )
    assert whole
    assert part == whole


@pytest.mark.parametrize("packet_s", [0.1, 5])
def test_the_packet_length_hardly_changes_the_result(main_shock, sound_alert, packet_s):
    last = run(main_shock.between(-8, 50), packet_s).alert[-1]
    assert last.magnitude.value == pytest.approx(sound_alert[-1].magnitude.value, abs=0.1)
    assert main_shock.distance_km(last.origin) < 6


def test_an_events_life(sound_run):
    assert sound_run.events
    for event in sound_run.events:
        assert [message.status for message in event] == ["new", *["update"] * (len(event) - 2), "final"]
        assert [message.sequence for message in event] == list(range(1, len(event) + 1))
        assert sorted(message.alert for message in event) == [message.alert for message in event]
        assert all(message.data_time <= message.sent < message.expires for message in event)


def test_small_networks_set_their_own_minimum(main_shock):
    three = main_shock.between(-8, 15).changed(lambda _: [], main_shock.nearest()[3:])
    assert not run(three).messages
    assert run(three, min_stations=3).alert[-1].station_count == 3


def test_a_reload_in_mid_earthquake_keeps_the_event(main_shock, sound_alert):
    engine, messages = new_engine(main_shock.inventory), []
    for now_ns, packets in sorted(cut(main_shock.traces, 1.0).items()):
        if now_ns // SECOND_NS == main_shock.origin_ns // SECOND_NS + 10:
            channels = [*map(replace, main_shock.inventory.channels), *grid(1, 1, 1).channels]
            engine.reconfigure(Inventory(channels), EngineSettings(alert_magnitude=9), GLOBAL)
        for packet in packets:
            engine.feed(packet, now_ns)
        messages += engine.advance(now_ns)
    (last,) = (message for message in messages + engine.finish(now_ns) if message.has_ended and message.alert)
    assert (last.event_id, last.magnitude) == (sound_alert[-1].event_id, sound_alert[-1].magnitude)


@pytest.mark.parametrize("profile", ["global", "sichuan-yunnan"])
def test_both_profiles_run_both_papers(main_shock, profile):
    last = run(main_shock.between(-8, 20), profile=profile).alert[-1]
    assert last.magnitude.estimates.keys() == {"threshold", "lpdt"}
    assert all(5.5 < value < 8.5 for value in last.magnitude.estimates.values())
    assert (last.magnitude.value == last.magnitude.estimates["threshold"]) == (profile == "sichuan-yunnan")


@pytest.mark.parametrize(
    "name",
    [
        "2014-iquique-m8.1",
        "simulated-great",
        "simulated-great-running-away",
    ],
)
def test_a_great_earthquake_keeps_rising_and_says_so(recording, name):
    case = recording(name).between(-10, 230)
    alert = run(case).alert
    last = alert[-1]
    if name not in TWINS:  # with the rupture's direction, a simulated M8.1 reads anything from 7.1 to 8.8
        assert last.magnitude.value == pytest.approx(case.magnitude, abs=0.4)
    assert last.magnitude.value > alert[0].magnitude.value + 0.5
    assert all(
        message.magnitude.lower_bound for message in alert if message.magnitude.value < last.magnitude.value - 0.2
    )
    assert (from_datetime(last.data_time) - case.origin_ns) / SECOND_NS > 100


def test_one_station_cannot_move_the_magnitude_much(main_shock, sound_alert):
    for times in (5, 0.2):
        last = run(main_shock.changed(lambda trace, times=times: trace.counts * times, main_shock.nearest()[:1])).alert[
            -1
        ]
        assert last.magnitude.value == pytest.approx(sound_alert[-1].magnitude.value, abs=0.15)


@pytest.fixture(scope="module")
def by_length():
    network = grid(5, 5, 40)
    return [run(simulated(network, 6.5, length_km=km, forward_share=1.0, duration_s=50)).alert for km in (8, 22, 60)]


def test_the_length_follows_the_duration_at_one_magnitude(by_length):
    short, usual, long = (alert[-1].rupture.length_km for alert in by_length)
    assert short < usual < long
    assert long > 1.5 * short


def test_the_range_narrows_as_the_curve_grows(by_length):
    first, last = by_length[0][0].rupture, by_length[0][-1].rupture
    assert (first.plateau, last.plateau, last.basis) == (False, True, "lpdt")
    assert last.high_km / last.low_km < first.high_km / first.low_km / 2


@pytest.mark.parametrize("name", ["2020-guerrero-0129-m5.1", "simulated-noisy-sensors"])
def test_under_the_noise_the_length_falls_back_on_scaling(recording, name):
    alert = run(recording(name).between(-20, 45)).alert
    assert {message.rupture.basis for message in alert} == {"scaling"}


@pytest.mark.parametrize(
    "name",
    [
        "2019-pleasant-hill-m4.5",
        "2019-ridgecrest-m7.1",
        "2022-guanshan-m6.5",
        "2009-laquila-m6.1",
        "2017-bodrum-m6.6",
        "2023-pazarcik-m7.8",
        "simulated-main-shock",
        "simulated-moderate",
    ],
)
def test_the_length_survives_picks_that_move_by_0_05_s(recording, name, monkeypatch):
    case, refine = recording(name).between(-8, 14), picker.refine_onset
    lengths_km = []
    for samples in (-5, 0, 5):  # at 100 Hz
        monkeypatch.setattr(picker, "refine_onset", lambda *arguments, samples=samples: refine(*arguments) + samples)
        lengths_km.append(run(case).alert[-1].rupture.length_km)
    assert max(lengths_km) / min(lengths_km) < 1.35


def test_a_curve_short_of_its_plateau_only_bounds_the_length(main_shock):
    (*_, event) = run(main_shock.between(-8, 12)).engine.network.events
    found = by_posterior(event.size.readings, GLOBAL.lpdt, 7.0, 0.3, growing=False)
    alone = by_posterior([], GLOBAL.lpdt, 7.0, 0.3, growing=False)
    assert found.curve.window_s[-1] in WINDOWS_S[np.greater(WINDOWS_S, 2)]
    assert not found.rupture.plateau
    assert found.rupture.low_km > alone.rupture.low_km
    assert found.rupture.high_km == pytest.approx(alone.rupture.high_km, rel=0.15)


def test_the_final_of_a_sudden_stop_holds_the_data_since_the_last_update(network):
    case = simulated(network, 6.0, duration_s=12)
    batches, engine = cut(case.traces, 1.0), new_engine(case.inventory)
    end_ns, first = max(batches), []
    for now_ns in sorted(batches):
        for packet in batches[now_ns]:
            engine.feed(packet, now_ns)
        first = first or engine.advance(now_ns)
    (final,) = engine.finish(end_ns)
    steady = run(case).alert[-1]
    assert final.station_count == steady.station_count > first[0].station_count
    assert final.magnitude.value == pytest.approx(steady.magnitude.value, abs=0.1)


def test_nothing_compiles_after_the_warm_up():
    script = """
from numba.core import event
from eewd.cluster import wire
from tests.engine.rig import *
case = simulated(grid(3, 3, 20), 6.0, duration_s=20)
engine, batches = new_engine(case.inventory), cut(case.traces, 1.0)
engine.warm_up()
split = new_engine(case.inventory, "sichuan-yunnan")
def through_the_wire(packet, now_ns):
    for batch in wire.encode(split.station.feed(packet, now_ns), wire.Label(1, 1)):
        split.receive(wire.decode(batch), now_ns)
split.feed = through_the_wire
with event.install_recorder("numba:compiler_lock") as compiling:
    assert play(engine, batches).alerts and play(split, batches).alerts
print(len(compiling.buffer))
"""
    root = Path(__file__).parents[2]
    assert subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True).stdout == "0\n"
