"""An alert takes evidence that the earthquake is large, and comes no later for that."""

from dataclasses import replace

import numpy as np
import pytest

from eewd.core.inventory import Inventory, station_of
from eewd.core.times import to_ns
from eewd.formats.cap import to_cap
from tests.engine.rig import grid, run, simulated
from tests.engine.test_false_alerts import glitch, like_p


def later(case, delay_s):
    """`delay_s` gives each trace's delay."""
    return case.changed(lambda trace: [replace(trace, start_ns=trace.start_ns + to_ns(delay_s(trace)))])


@pytest.mark.parametrize(("packet_s", "shift_s"), [(1.0, 0.25), (1.0, 0.5), (1.0, 0.75), (0.25, 0.0)])
def test_a_swarm_under_close_stations_never_alerts_wherever_its_packets_end(recording, packet_s, shift_s):
    case = recording("2023-flegrei-swarm")
    spans_s = ((5, 70), (490, 520), (775, 805))
    found = run(
        later(case.changed(lambda trace: [case.part(trace, *span) for span in spans_s]), lambda _: shift_s), packet_s
    )
    assert sum(event[-1].magnitude.value > 3 for event in found.events) >= 3
    assert not found.alerts


@pytest.mark.parametrize("seed", range(3))
def test_a_small_earthquake_in_a_slow_crust_does_not_alert(seed):
    case = simulated(grid(4, 3, 1.8), 3.3, depth_km=2, duration_s=12, seed=seed).between(-12, 12)
    slow = later(case, lambda trace: 0.15 * case.distance_km(case.inventory.at(trace.channel_id, trace.start_ns)))
    found = run(slow, packet_s=0.25)
    assert found.events
    assert not found.alerts


def test_a_large_earthquake_under_the_same_stations_alerts_with_its_first_message():
    found = run(simulated(grid(4, 3, 1.8), 6.2, depth_km=8, duration_s=6).between(-12, 6))
    assert found.messages[0].alert


def test_a_small_array_alerts_for_a_distant_earthquake():
    assert run(simulated(grid(3, 3, 2), 5.2, east_km=40, duration_s=16).between(-8, 16)).alerts


def test_an_earthquake_just_over_the_alert_magnitude_alerts_once_it_has_settled(recording):
    case = recording("simulated-small")
    final = run(case).messages[-1].magnitude.value
    found = run(case, alert_magnitude=final - 0.05)
    assert not found.messages[0].alert
    assert (found.alert[-1].status, found.alert[-1].reason) == ("final", None)


def test_an_alert_that_proves_too_small_says_so():
    case = simulated(grid(5, 4, 18), 3.6, duration_s=35).between(-12, 35)
    on_mud = case.changed(lambda trace: trace.counts * 12, case.nearest()[:5])
    size = run(on_mud).messages[-1].magnitude.value
    last = run(on_mud, alert_magnitude=size + 0.35).alert[-1]
    assert (last.status, last.was_cut_short) == ("final", False)
    assert last.reason.startswith(f"it proved to be M{size:.1f}, under the alert magnitude")
    assert last.reason in str(to_cap(last))


def test_knocks_at_neighbouring_stations_are_cancelled_with_the_reason(recording):
    noise = recording("simulated-noise").between(-30, -1)
    noise = replace(noise, origin_ns=noise.origin_ns - to_ns(18))
    found = run(noise.changed(glitch(noise, "knock", like_p(noise), 1.0)), packet_s=0.2)
    assert not found.alerts
    assert (found.messages[-1].status, found.messages[-1].reason) == (
        "cancel",
        "most stations fell quiet at once, as after a knock",
    )


def test_bursts_that_die_away_at_every_station_of_a_town_do_not_alert():
    case = simulated(grid(4, 4, 3), -1.0, duration_s=12).between(-12, 12)
    due_s, random = like_p(case), np.random.default_rng(0)

    def burst(trace):
        after_s = case.seconds(trace) - due_s(trace)
        return trace.counts + (after_s > 0) * np.exp(-np.abs(after_s) / 1.5) * random.normal(0, 1e5, len(after_s))

    found = run(case.changed(burst))
    assert max(message.magnitude.value for message in found.messages) > 4
    assert not found.alerts


def test_the_sigma_shows_that_two_sensors_disagree(recording):
    case = recording("simulated-two-sensors").changed(lambda trace: trace.counts / 30)
    wrong = [replace(c, counts_per_si=c.counts_per_si * 10 ** (".HH" in c.channel_id)) for c in case.inventory.channels]
    sound, torn = (run(each).messages[-1].magnitude for each in (case, replace(case, inventory=Inventory(wrong))))
    assert torn.sigma > sound.sigma + 0.15


def test_the_sigma_shows_that_measures_disagree(recording):
    case = recording("simulated-small")
    torn = case.changed(lambda trace: trace.counts * (1 if trace.channel_id.endswith("Z") else 30))
    assert run(torn).messages[-1].magnitude.sigma > run(case).messages[-1].magnitude.sigma + 0.15


def test_the_sigma_shows_that_stations_disagree(recording):
    case = recording("simulated-small")
    half = set(case.nearest()[::2])
    torn = case.changed(lambda trace: trace.counts * (12 if station_of(trace.channel_id) in half else 1))
    found = run(torn).messages[-1].magnitude
    assert found.sigma > run(case).messages[-1].magnitude.sigma + 0.05
    assert found.value == pytest.approx(case.magnitude, abs=1.2 * found.sigma)


def test_the_published_coefficients_hold_for_yangbi(recording):
    last = run(recording("2021-yangbi-m6.1").between(-10, 60), profile="sichuan-yunnan").alert[-1]
    assert last.magnitude.value == pytest.approx(6.1, abs=0.6)
    assert last.rupture.length_km < 80
