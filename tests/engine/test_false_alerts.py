"""What has made warning systems cry wolf."""

from dataclasses import replace

import numpy as np
import pytest

from eewd.core.geo import project_km
from eewd.core.inventory import station_of
from eewd.core.times import SECOND_NS
from tests.engine.rig import cut, grid, new_engine, play, run, simulated

random = np.random.default_rng


def glitch(case, kind, at_s, si):
    """`at_s` gives a trace's moment."""

    def change(trace):
        after_s = case.seconds(trace) - at_s(trace)
        begun = after_s >= 0
        shape = {
            "step": begun,
            "spike": np.arange(len(after_s)) == begun.argmax(),
            "boxcar": begun & (after_s < 2),
            "short boxcar": begun & (after_s < 0.15),
            "recentring": begun * np.exp(-np.abs(after_s) / 3),
            "ramp": np.clip(after_s, 0, 0.5) * 2,
            "calibration sine": begun * np.sin(2 * np.pi * after_s),
            "knock": begun * np.exp(-np.abs(after_s) / 0.15) * np.sin(2 * np.pi * 12 * after_s),
        }[kind]
        return trace.counts + si * case.gain(trace) * shape

    return change


def like_p(case, speed_km_s=6.0):
    return lambda trace: np.hypot(case.distance_km(case.inventory.at(trace.channel_id, trace.start_ns)), 8) / speed_km_s


@pytest.fixture(scope="module", params=["2019-pleasant-hill-m4.5", "simulated-noise"], ids=["real", "simulated"])
def noise(recording, request):
    """Accelerometers' noise, with the origin moved into it."""
    case = recording(request.param).between(-30, -1)
    return replace(case, origin_ns=case.origin_ns - 18 * SECOND_NS)


KINDS = ["step", "spike", "boxcar", "short boxcar", "recentring", "ramp", "calibration sine", "knock"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stagger_s", [0.0, 0.3])
def test_a_glitch_at_every_station_at_once(calm, kind, stagger_s):
    moments = {station: 5 + random(n).uniform(0, stagger_s) for n, station in enumerate(calm.nearest())}
    found = run(
        calm.between(-10, 20).changed(glitch(calm, kind, lambda trace: moments[station_of(trace.channel_id)], 0.2))
    )
    assert found.engine.pick_count >= 25
    assert not found.alerts


def test_a_burst_everywhere_at_once_and_two_wrong_clocks(calm):
    early_s = dict(zip(calm.nearest(), (3.5, 2.0), strict=False))

    def burst(trace):
        after_s = calm.seconds(trace) - 5 + early_s.get(station_of(trace.channel_id), 0)
        return trace.counts + random(0).normal(0, 2e4, len(after_s)) * (after_s > 0)

    assert not run(calm.between(-10, 20).changed(burst)).messages


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("si", [0.002, 1.0])
def test_glitches_that_spread_just_as_p_would(noise, kind, si):
    found = run(noise.changed(glitch(noise, kind, like_p(noise), si)), packet_s=0.2)
    assert found.engine.pick_count >= 4
    assert not found.alerts


def test_three_gaps_with_new_offsets_a_step_and_a_burst(calm):
    stations, due_s = calm.nearest(), like_p(calm)

    def gap(trace):
        resumed = calm.part(trace, due_s(trace), 99)
        return [calm.part(trace, -99, -4), replace(resumed, counts=resumed.counts + 40_000)]

    def burst(trace):
        after_s = calm.seconds(trace) - due_s(trace)
        return trace.counts + random(0).normal(0, 20_000, len(after_s)) * ((after_s > 0) & (after_s < 3))

    case = calm.changed(gap, stations[:3]).changed(glitch(calm, "step", due_s, 0.1), stations[3:4])
    found = run(case.changed(burst, stations[4:5]))
    assert found.engine.pick_count >= 2
    assert not found.messages


@pytest.mark.parametrize("at_s", [3.0, 6.5, 9.0, 14.0])
@pytest.mark.parametrize("name", ["2020-irpinia-m2.9", "simulated-small"])
def test_a_huge_step_at_one_station_cannot_swell_a_small_earthquake(recording, name, at_s):
    case = recording(name).between(-15, 30)
    found = run(case.changed(glitch(case, "step", lambda _: at_s, 2.0), case.nearest()[9:10]))
    assert not found.alerts
    assert max(message.magnitude.value for message in found.messages) == pytest.approx(2.9, abs=0.5)


@pytest.mark.parametrize("hz", [0.5, 1.0])
@pytest.mark.parametrize("spacing_km", [6, 40])
def test_a_teleseism(hz, spacing_km):
    case = simulated(grid(4, 4, spacing_km), -1.0)

    def plane_wave(trace):
        channel = case.inventory.at(trace.channel_id, trace.start_ns)
        east_km, _ = project_km(35, 100, np.array([channel.latitude]), np.array([channel.longitude]))
        after_s = np.maximum(case.seconds(trace) - 5 - east_km / 20, 0)
        return trace.counts + 0.01 * case.gain(trace) * np.sin(2 * np.pi * hz * after_s) * np.exp(-after_s / 15)

    found = run(case.changed(plane_wave))
    assert found.engine.pick_count >= 16
    assert not found.alerts


@pytest.mark.parametrize("times", [10, 100, 1000])
def test_a_real_teleseism_made_stronger(recording, times):
    found = run(recording("2011-fiji-m7.3-teleseism").changed(lambda trace: trace.counts * times))
    assert found.engine.pick_count >= 30
    assert not found.alerts


def test_an_hour_old_backfill(main_shock):
    batches = {now_ns + 3600 * SECOND_NS: packets for now_ns, packets in cut(main_shock.traces, 1.0).items()}
    found = play(new_engine(main_shock.inventory), batches)
    assert found.engine.pick_count > 10
    assert not found.messages


def test_bursts_at_four_stations_whose_neighbours_stay_quiet_are_cancelled_with_the_reason(calm):
    due_s = like_p(calm)

    def rumble(trace):
        after_s = calm.seconds(trace) - due_s(trace)
        return trace.counts + np.convolve(random(0).normal(0, 2e4, len(after_s)), np.hanning(12), "same") * (
            after_s > 0
        )

    alert = run(calm.changed(rumble, calm.nearest()[:4])).alert
    assert alert[-1].status == "cancel"
    assert "stayed quiet" in alert[-1].reason
    assert calm.after_s(alert[-1]) < 15


def rising(network, times, rise_s):
    """The noise begins to rise just as P would come."""
    calm = simulated(grid(*network), -1.0, east_km=8, duration_s=30, noise_gal=0.01).between(-12, 30)

    def rise(trace):
        due_s = np.hypot(calm.distance_km(calm.inventory.at(trace.channel_id, trace.start_ns)), 10) / 6
        return trace.counts * (1 + (times - 1) * np.clip((calm.seconds(trace) - due_s) / rise_s, 0, 1))

    return calm.changed(rise)


@pytest.mark.parametrize(("network", "times"), [((8, 1, 50), 9), ((3, 3, 7), 100)])
def test_noise_that_rises_at_every_station_is_no_earthquake(network, times):
    calm = simulated(grid(*network), -1.0, duration_s=20)

    def rise(trace):
        return trace.counts * (1 + times * np.clip((calm.seconds(trace) - 5) / 2, 0, 1))

    found = run(calm.changed(rise))
    assert found.engine.pick_count >= 8
    assert not found.messages


@pytest.mark.parametrize("network", [(6, 1, 30), (3, 3, 7)])
@pytest.mark.parametrize(("times", "rise_s"), [(4, 2), (10, 0.01), (10, 2), (15, 6)])
def test_noise_that_rises_just_as_p_would_come_is_no_earthquake(network, times, rise_s):
    found = run(rising(network, times, rise_s))
    assert found.engine.pick_count >= 6
    assert not found.messages


def test_noise_that_begins_as_strikingly_as_an_earthquake_is_cancelled():
    last = run(rising((3, 3, 7), 80, 0.01)).messages[-1]
    assert last.status == "cancel"
    assert "the noise rose" in last.reason


def test_risen_noise_does_not_hide_an_earthquake():
    noise = rising((3, 3, 15), 10, 2)
    quake = simulated(noise.inventory, 5.0, north_km=10, after_s=8, duration_s=22, noise_gal=1e-4)
    (event,) = run(noise.followed_by(quake)).events
    assert event[-1].alert
    assert quake.distance_km(event[-1].origin) < 10
    assert quake.after_s(event[0]) < 7


def test_a_faint_earthquake_is_told_when_its_s_wave_has_come():
    case = simulated(grid(3, 2, 6), 3.3, east_km=30, duration_s=30, noise_gal=0.01)
    (event,) = run(case).events
    assert event[-1].status == "final"
    assert case.after_s(event[0]) > 25 / 3.5
