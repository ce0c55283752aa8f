"""Strong shaking whose picks fit no source."""

from dataclasses import replace

import numpy as np
import pytest

from eewd.core.observations import Pick, PickVerdict, PWindowUpdate
from eewd.core.times import to_ns
from tests.engine.rig import Run, cut, grid, new_engine, run, simulated


@pytest.fixture(scope="module")
def network():
    return grid(3, 2, 35)


def run_with_wrong_picks(case):
    """Every other station's picks are 25 s early, as if they were a foreshock's."""
    engine, messages, wrong = new_engine(case.inventory), [], tuple(case.nearest()[::2])

    def mistaken(observation):
        if isinstance(observation, Pick | PickVerdict | PWindowUpdate) and observation.channel_id.startswith(wrong):
            return replace(observation, onset_ns=observation.onset_ns - to_ns(25))
        return observation

    for now_ns, packets in sorted(cut(case.traces, 1.0).items()):
        engine.receive([mistaken(each) for packet in packets for each in engine.station.feed(packet, now_ns)], now_ns)
        messages += engine.advance(now_ns)
    return Run(engine, messages + engine.finish(now_ns))


@pytest.mark.parametrize("magnitude", [5.3, 6.3])
def test_an_earthquake_is_told_from_its_s_waves(network, magnitude):
    case = simulated(network, magnitude, east_km=10, north_km=25)
    last = run_with_wrong_picks(case).alert[-1]
    assert last.status == "final"
    assert case.distance_km(last.origin) < 25
    assert last.magnitude.value == pytest.approx(run(case).alert[-1].magnitude.value, abs=0.4)


@pytest.mark.parametrize(("speed_km_s", "rise_s"), [(3.5, 0.01), (0.34, 3.0)], ids=["with no P", "through the air"])
def test_a_rumble_that_spreads_and_weakens_is_no_earthquake(network, speed_km_s, rise_s):
    calm = simulated(network, -1.0, east_km=10, duration_s=140 if speed_km_s < 1 else 45)

    def rumble(trace):
        apart_km = calm.distance_km(calm.inventory.at(trace.channel_id, trace.start_ns))
        after_s = calm.seconds(trace) - apart_km / speed_km_s
        shape = np.clip(after_s / rise_s, 0, 1) * np.exp(-np.abs(after_s) / 6) * 3 / apart_km * calm.gain(trace)
        return trace.counts + shape * np.random.default_rng(0).normal(size=len(shape))

    found = run_with_wrong_picks(calm.changed(rumble))
    assert found.engine.pick_count >= 4
    assert not found.messages
