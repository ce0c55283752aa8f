import pytest

from tests.engine.rig import grid, run, simulated


def test_two_small_events_150_km_and_3_s_apart_stay_two():
    network = grid(11, 3, 20)
    west, east = simulated(network, 4.0, east_km=-75), simulated(network, 4.0, east_km=75, after_s=3, seed=1)
    first, second = (event[-1] for event in run(west.plus(east)).events)
    assert west.distance_km(first.origin) < 10
    assert east.distance_km(second.origin) < 10
    assert max(first.magnitude.value, second.magnitude.value) < 4.7


@pytest.mark.parametrize("lead_s", [2, 5, 12])
@pytest.mark.parametrize("small", [2.5, 3.5, 4.7])
def test_a_small_event_does_not_delay_the_large_one_behind_it(network, small, lead_s):
    large = simulated(network, 6.5, east_km=4, duration_s=25)
    alone = run(large).alert
    found = run(large.plus(simulated(network, small, east_km=4, after_s=-lead_s, seed=1)))

    def first_strong_s(alerts):
        return min(large.after_s(m) for alert in alerts for m in alert if m.magnitude.value > 5.5)

    assert first_strong_s(found.alerts) <= first_strong_s([alone]) + 1
    (strong,) = (alert[-1] for alert in found.alerts if alert[-1].magnitude.value > 5.5)
    assert strong.magnitude.value == pytest.approx(alone[-1].magnitude.value, abs=0.4)
    assert large.distance_km(strong.origin) < 10
    assert len(found.alerts) <= 1 + (small > 4)  # a foreshock that large may alert too


@pytest.mark.parametrize("seed", [0, 1])
def test_a_large_event_whose_s_and_coda_trigger_again_is_one_event(seed):
    found = run(simulated(grid(6, 6, 35), 7.4, duration_s=90, seed=seed, forward_share=1.0))
    assert found.engine.pick_count > 36 + 20
    assert len(found.events) == 1


@pytest.mark.parametrize("name", ["2019-ridgecrest-sequence", "simulated-sequence"])
def test_a_sequence_gives_its_main_shock_once(recording, name):
    case = recording(name)
    found = run(case)
    (main,) = (event for event in found.events if max(message.magnitude.value for message in event) > 6)
    assert case.distance_km(main[-1].origin) < 10
    assert len(found.alerts) > 1


def test_a_source_outside_the_network_is_found_or_owns_up(network):
    case = simulated(network, 6.0, east_km=-36 - 80, duration_s=60)
    alert = run(case).alert
    for message in alert:
        assert case.distance_km(message.origin) < max(20, 2 * message.origin.uncertainty_km)
    # A vast uncertainty would own up to anything.
    assert case.distance_km(alert[-1].origin) < 30
    assert alert[-1].origin.uncertainty_km < 60


def test_the_date_line_is_no_edge():
    case = simulated(grid(4, 4, 20, -17.0, 180.0), 5.5, east_km=3, centre=(-17.0, 180.0), duration_s=20)
    assert case.distance_km(run(case).alert[-1].origin) < 5
